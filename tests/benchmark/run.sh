#!/usr/bin/env bash
# Builds and runs the benchmarks. Run it on an idle machine.
set -euo pipefail
here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
# shellcheck source=cmake/common.sh
source "$here/../../cmake/common.sh"

usage() {
  cat <<'END'
Usage: tests/benchmark/run.sh [--build DIR] [--ranks N] [PART [ARGUMENT...]]

With no part, runs all but mfem.
  transfer   the whole transfer beside deal.II's; "transfer --help" lists its arguments
  mfem       the whole transfer beside MFEM's; "mfem --help" lists its arguments
  kernel     the mass operator against this machine's bandwidth and arithmetic peak
  hook       a transfer on p4est with the hook and without it
  scaling    iterations, messages and bytes as ranks and cells grow

All parts but kernel run on each solver that was built, or on the one that
OCTKEEP_SOLVER names.

  --build DIR   the build tree (default: build-benchmark in the checkout)
  --ranks N     ranks for the transfer and mfem parts (default: 1)
END
}

build=$octkeep_root/build-benchmark
ranks=1
while [[ ${1:-} == -* ]]; do
  case $1 in
    --build) build=${2:?--build needs a directory} ;;
    --ranks) ranks=${2:?--ranks needs a count} ;;
    -h | --help) usage && exit 0 ;;
    *) usage >&2 && exit 2 ;;
  esac
  shift 2
done

case ${1:-} in
  "") parts=(transfer kernel hook scaling) ;;
  transfer | mfem | kernel | hook | scaling) parts=("$1") && shift ;;
  *) usage >&2 && exit 2 ;;
esac

groups=(plugin)
options=(-DCMAKE_BUILD_TYPE=Release -DOCTKEEP_BUILD_BENCHMARKS=ON)
if [[ ${parts[0]} == transfer ]]; then
  groups+=(dealii)
  options+=(-DOCTKEEP_BUILD_DEALII=ON)
elif [[ ${parts[0]} == mfem ]]; then
  groups+=(mfem)
  options+=(-DOCTKEEP_BUILD_MFEM=ON)
fi
octkeep_install "${groups[@]}" >&2
octkeep_configure "$build" "${options[@]}"
octkeep_build "$build" "${parts[@]/#/benchmark-}" >&2

# run PART [ARGUMENT...]
run() {
  local program=$build/bin/benchmark-$1
  case $1 in
    transfer | mfem) octkeep_mpirun "$build" "$ranks" "$program" "${@:2}" ;;
    kernel | hook) octkeep_mpirun "$build" 1 "$program" "${@:2}" ;;
    scaling) "$here/scaling/run.sh" "$program" "${@:2}" ;;
  esac
}

read -ra solvers < <(sed -n 's/^OCTKEEP_BUILT_SOLVERS:[A-Z]*=//p' "$build/CMakeCache.txt" | tr ';' ' ')
[[ -z ${OCTKEEP_SOLVER:-} ]] || solvers=("$OCTKEEP_SOLVER")
for part in "${parts[@]}"; do
  if [[ $part == kernel || ${1:-} =~ ^--(help|list)$ ]]; then
    echo "== $part"
    run "$part" "$@"
    continue
  fi
  for solver in "${solvers[@]}"; do
    echo "== $part, with the solver $solver"
    OCTKEEP_SOLVER=$solver run "$part" "$@"
  done
done
