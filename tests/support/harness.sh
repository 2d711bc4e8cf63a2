# shellcheck shell=bash
# Shared by the test scripts. Gives a scratch folder, and the closing line when the script ends.
set -uo pipefail

passed=0
failed=0
scratch=$(mktemp -d)

close() {
  local status=$?
  rm -rf "$scratch"
  ((status == 0)) || failed=$((failed + 1))
  echo "$passed passed, $failed failed"
  exit $((failed > 0 || passed == 0))
}
trap close EXIT

# check SENTENCE COMMAND...: one test. The command's output is shown if it fails.
check() {
  local sentence=$1
  shift
  if "$@" >"$scratch/check.log" 2>&1; then
    passed=$((passed + 1))
    echo "ok      $sentence"
  else
    failed=$((failed + 1))
    echo "FAILED  $sentence"
    tail -n 40 "$scratch/check.log"
  fi
}

# prints STATUS TEXT... -- COMMAND...: the command exits with STATUS and prints every TEXT, however
# its lines are wrapped.
prints() {
  local expected=$1 texts=() text output status
  shift
  while [[ $1 != -- ]]; do
    texts+=("$1")
    shift
  done
  shift
  output=$("$@" 2>&1)
  status=$?
  echo "$output"
  echo "exit status $status, expected $expected"
  output=$(tr -s '[:space:]' ' ' <<<"$output")
  for text in "${texts[@]}"; do
    [[ $output == *"$text"* ]] || { echo "missing: $text" && return 1; }
  done
  ((status == expected))
}

# has_masses BEFORE AFTER COMMAND...: the command prints "mass before A after B" with these values,
# which may be fractions, to round-off.
has_masses() {
  local before=$1 after=$2 output
  shift 2
  output=$("$@") || return
  echo "$output"
  LC_ALL=C awk "function near(a, b) { return (a - b) ^ 2 <= (1e-14 * b) ^ 2 }
    /^mass before [0-9][^ ]* after [0-9]/ { good = near(\$3, $before) && near(\$5, $after) }
    END { exit !good }" <<<"$output"
}

# The minimal example's x^2 + y^2, by the trapezoidal rule with h = 1/16.
minimal_keeps_mass() { has_masses "2/3 + 1/768" "2/3 + 1/768" "$@"; }

# A hang ends as a failure of its own test.
on_ranks() { timeout 120 "$MPIEXEC" -n "$@"; }

# on_ranks_with_one COUNT RANK NAME=value... PROGRAM: only RANK gets the variables. The launcher's
# own form for this, "A : B", crashes in Debian 13's Open MPI 5.0.7.
on_ranks_with_one() {
  # shellcheck disable=SC2016
  on_ranks "$1" bash -c '[[ ${OMPI_COMM_WORLD_RANK:-${PMI_RANK:?}} == "$0" ]] || shift $(($# - 1))
    exec env "$@"' "${@:2}"
}
