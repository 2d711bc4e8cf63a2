#!/usr/bin/env bash
# Builds octkeep-demo, runs one case under both transfers, and draws the results.
set -euo pipefail
export LC_ALL=C
# shellcheck source=cmake/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/../cmake/common.sh"

usage() {
  cat <<'TEXT'
Usage: examples/run.sh [CASE] [--ranks N] [--output DIR] [OPTION OF octkeep-demo]...

Installs what is missing, builds, runs CASE (default spinodal-2d) on N ranks (default 2) under
both transfers, prints the two drifts, and draws pictures into DIR (default output/CASE).

Cases: spinodal-2d spinodal-3d flory-huggins-2d flory-huggins-3d diffusion bubble-1 bubble-2
Other options, such as --paper, --levels 4:6 or --resume, go to both runs: see docs/demo.md.
TEXT
}

refuse() {
  echo "run.sh: $1" >&2
  exit 2
}

name=spinodal-2d ranks=2 folder='' options=()
if [[ $# -gt 0 && $1 != -* ]]; then
  name=$(tr -d '\r' <<<"${1,,}" | tr _ -)
  shift
fi
while [[ $# -gt 0 ]]; do
  case $1 in
    -h | --help) usage && exit ;;
    --ranks=* | --output=*) set -- "$1" "${1%%=*}" "${1#*=}" "${@:2}" ;;
    --ranks) ranks=${2:-} && shift ;;
    --output)
      [[ -n ${2:-} ]] || refuse '--output needs a folder.'
      folder=$2 && shift
      ;;
    --transfer*) refuse 'both transfers are run. For one alone, use build/bin/octkeep-demo.' ;;
    *) options+=("$1") ;;
  esac
  [[ $# -eq 0 ]] || shift
done
[[ $ranks =~ ^[1-9][0-9]*$ ]] || refuse "--ranks \"$ranks\" is not a positive whole number."
folder=${folder%$'\r'}
folder=${folder:-output/$name}
[[ $folder == /* ]] || folder=$PWD/$folder

build=$octkeep_root/build
octkeep_install demo
octkeep_configure "$build" -DOCTKEEP_BUILD_DEMO=ON
octkeep_build "$build" octkeep-demo

# run_both FOLDER [OPTION]...
run_both() {
  local transfer
  for transfer in conservative injection; do
    octkeep_mpirun "$build" "$ranks" "$build/bin/octkeep-demo" "$name" --transfer "$transfer" \
      --output "$1/$transfer" "${@:2}"
  done
}

run_both "$folder" "${options[@]}"
if [[ $name == diffusion ]]; then
  for size in 1:5 1:6 1:7 1:8 2:5 2:6 2:7; do
    degree=${size%:*} level=${size#*:}
    run_both "$folder/q$degree-level$level" --degree "$degree" --levels "$((level - 1)):$level" \
      --vtk-every 0
  done
fi
echo
"$octkeep_root/examples/demo/plots/report.sh" "$name" "$folder"
