#!/usr/bin/env bash
# Prints the tables of docs/scaling.md. Usage: run.sh PROGRAM [ranks|cells]
set -euo pipefail
here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
# shellcheck source=cmake/common.sh
source "$here/../../../cmake/common.sh"

program=${1:?Usage: tests/benchmark/run.sh scaling [ranks|cells]}
part=${2:-all}
if [[ ! $part =~ ^(all|ranks|cells)$ ]]; then
  echo "Unknown part \"$part\". Use ranks or cells, or neither for both." >&2
  exit 2
fi

# RANKS TREES_PER_RANK LEVEL DEGREE REPEATS
row() { octkeep_mpirun "$(dirname "$program")/.." "$1" "$program" "${@:2}"; }

if [[ $part != cells ]]; then
  echo "More ranks, one Q1 tree each. Oversubscribed ranks have no meaningful time."
  for ranks in 1 2 8 27 64; do
    row "$ranks" 1 4 1 1 | sed 's/ ns_per_dof=[0-9]*//'
  done
fi

if [[ $part != ranks ]]; then
  for degree in 1 2; do
    echo "More cells on one rank, Q$degree: one tree, ten trees, and one tree a level finer."
    row 1 1 $((6 - degree)) $degree 5
    row 1 10 $((6 - degree)) $degree 3
    row 1 1 $((7 - degree)) $degree 3
  done
fi
