#!/usr/bin/env bash
# report.sh CASE DIR: compares the runs in DIR/conservative and DIR/injection, and draws them.
# gnuplot runs inside DIR and reads its script from standard input, so it never sees a path.
set -euo pipefail
export LC_ALL=C

if [[ $# -ne 2 || ! $1 =~ ^[a-z0-9-]+$ ]]; then
  echo 'Usage: report.sh CASE DIR' >&2
  exit 2
fi
name=$1 folder=$2
plots=$(CDPATH='' cd -- "$(dirname "${BASH_SOURCE[0]}")" && pwd)
CDPATH='' cd -- "$folder"

# draw SCRIPT PICTURE
draw() {
  {
    echo "name = '$name'"
    cat "$plots/style.gp"
    cat "$1"
  } | gnuplot /dev/stdin >"$2"
  printf 'Drew %s\n' "${folder%/}/$2"
}

# The median of the energy jumps, over the steps that coarsened.
median_jump() {
  awk -F, 'NR > 1 && $6 > 0 { print $6 }' "$1/history.csv" | sort -g |
    awk '{ v[NR] = $1 } END { printf "%.2e", (v[int((NR + 1) / 2)] + v[int(NR / 2) + 1]) / 2 }'
}

# summarise TRANSFER: prints the largest drift, the last energy and the last cell count.
summarise() {
  awk -F, 'NR == 2 { first = $4 }
    NR > 1 { drift = $4 > first ? $4 - first : first - $4; if (drift > most) most = drift }
    END { printf "%.2e %.6g %d\n", most, $5, $3 }' "$1/history.csv"
}

print_table() {
  local ours theirs format='%-20s%14s%14s\n'
  read -ra ours < <(summarise conservative)
  read -ra theirs < <(summarise injection)
  # shellcheck disable=SC2059
  printf "$format" "$name" conservative injection \
    'largest mass drift' "${ours[0]}" "${theirs[0]}" \
    'final energy' "${ours[1]}" "${theirs[1]}" \
    'final cells' "${ours[2]}" "${theirs[2]}" \
    'median energy jump' "$(median_jump conservative)" "$(median_jump injection)"
}

# Collects the last row of each run in q*-level*/.
tabulate_convergence() {
  local run transfer
  echo degree,level,conservative_error,injection_error,conservative_drift,injection_drift
  for run in q[0-9]-level[0-9]; do
    printf '%s,%s' "${run:1:1}" "${run: -1}"
    for transfer in conservative injection; do
      awk -F, 'END { printf ",%.4e", $9 }' "$run/$transfer/history.csv"
    done
    for transfer in conservative injection; do
      printf ',%s' "$(summarise "$run/$transfer" | cut -d' ' -f1)"
    done
    echo
  done
}

# awk and gnuplot read only the demo's own form, and would take 0,5 for two numbers.
for transfer in conservative injection; do
  if ! awk -F, 'NR == 1 { width = NF; bad = !/^step,time,cells,mass,energy,energy_jump,/ }
    NF > width || NR > 1 && /[";]/ { bad = 1 } END { exit bad }' "$transfer/history.csv"; then
    echo "report.sh: \"${folder%/}/$transfer/history.csv\" is not as the demo writes it. If another" \
      "program has saved it, octkeep-demo $name --resume on that folder writes it anew." >&2
    exit 1
  fi
done

print_table
echo
case $name in
  bubble-*) draw "$plots/../bubble/plot.gp" "$name.png" ;;
  *)
    draw "$plots/field.gp" "$name.png"
    draw "$plots/history.gp" history.png
    ;;
esac
if [[ $name == diffusion && -d q1-level5 ]]; then
  tabulate_convergence >convergence.csv
  draw "$plots/convergence.gp" convergence.png
  echo
  cat convergence.csv
fi
