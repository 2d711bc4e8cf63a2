#!/usr/bin/env bash
# Checks that the deal.II example and its stock twin differ in two lines, that only the twin
# drifts, and that the code in docs/dealii.md is code that the build compiles.
# Usage: example.sh SOURCE_DIR STOCK_SOURCE PROGRAM STOCK_PROGRAM
set -euo pipefail
root=$1 stock_source=$2 program=$3 stock_program=$4
passed=0 failed=0

check() {
  if "${@:2}"; then
    passed=$((passed + 1))
  else
    failed=$((failed + 1))
    echo "FAIL $1"
  fi
}

two_lines_differ() {
  local changed
  changed=$(diff "$root/examples/dealii/front.cpp" "$stock_source" | grep '^[<>]') || true
  [[ $(wc -l <<<"$changed") -eq 4 && $(grep -cE '#include|SolutionTransfer' <<<"$changed") -eq 4 ]]
}

# drift_is PROGRAM CONDITION: the condition holds for d, the size of the last drift it prints.
drift_is() {
  "${MPIEXEC:-mpirun}" -n 2 "$1" |
    awk "/drift/ { d = \$NF < 0 ? -\$NF : \$NF; n++; bad += /nan/ } END { exit !(n && !bad && $2) }"
}

documented_code_is_compiled() {
  local line status=0
  while read -r line; do
    if [[ -n $line ]] && ! grep -rqF -- "$line" "$root/examples/dealii" "$root/tests/dealii"; then
      echo "not compiled: $line"
      status=1
    fi
  done < <(awk '/^```/ { inside = /cpp/; next } inside' "$root/docs/dealii.md")
  return "$status"
}

check "the versions differ by the include and the type name" two_lines_differ
check "octkeep does not drift" drift_is "$program" "d < 1e-14"
check "the stock class drifts" drift_is "$stock_program" "d > 1e-4"
check "the documented code is compiled" documented_code_is_compiled
echo "$passed passed, $failed failed"
[[ $failed -eq 0 ]]
