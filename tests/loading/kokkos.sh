#!/usr/bin/env bash
# Every order of transfers and of Kokkos's life, on each solver. Usage: kokkos.sh KOKKOS_HOST SOLVER...
# shellcheck source=tests/support/harness.sh
source "$(dirname "$0")/../support/harness.sh"

for solver in "${@:2}"; do
  for steps in 't' '()t' 't()t' 't()' '(t)' 't(t)t'; do
    check "$solver: a host is unharmed by the steps $steps" \
      on_ranks 2 env OCTKEEP_SOLVER="$solver" OMP_PROC_BIND=false "$1" "$steps"
  done
done
