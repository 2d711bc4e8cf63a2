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
Without --resume or --overwrite, earlier results in DIR are first moved to DIR/earlier-N.

Cases: spinodal-2d spinodal-3d flory-huggins-2d flory-huggins-3d diffusion bubble-1 bubble-2
Other options, such as --paper, --levels 4:6 or --resume, go to both runs: see docs/demo.md.
TEXT
}

refuse() {
  echo "run.sh: $1" >&2
  exit 2
}

name=spinodal-2d ranks=2 folder='' options=() start=()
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
    *)
      [[ ! ${1,,} =~ ^--?(resume|overwrite)[[:space:]]*$ ]] || start=("--${BASH_REMATCH[1]}")
      options+=("$1")
      ;;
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

# run_demo RANKS [OPTION]...
run_demo() { octkeep_mpirun "$build" "$1" "$build/bin/octkeep-demo" "$name" "${@:2}"; }

set_earlier_results_aside() {
  local path found=() number=1
  for path in "$folder"/{conservative,injection,q[0-9]-level[0-9],{"$name",history,convergence}.png,convergence.csv}; do
    [[ ! -e $path ]] || found+=("$path")
  done
  ((${#found[@]})) || return 0
  for path in "$folder"/{,q[0-9]-level[0-9]/}{conservative,injection}/.lock; do
    [[ ! -e $path ]] || flock --nonblock --conflict-exit-code 3 "$path" true || (($? != 3)) ||
      refuse "\"${path%/*}\" is in use by another run. Let that end, or give another --output."
  done
  # A misspelt --resume stops here, before anything has moved.
  run_demo 1 "${options[@]}" --help >/dev/null
  while [[ -e $folder/earlier-$number ]]; do ((++number)); done
  mkdir "$folder/earlier-$number"
  mv "${found[@]}" "$folder/earlier-$number"
  printf 'Moved the earlier results to %s\n' "$folder/earlier-$number"
}

((${#start[@]})) || set_earlier_results_aside
for transfer in conservative injection; do
  run_demo "$ranks" --transfer $transfer --output "$folder/$transfer" "${options[@]}"
done
if [[ $name == diffusion ]]; then
  for size in {1:5,1:6,1:7,1:8,2:5,2:6,2:7}:{conservative,injection}; do
    IFS=: read -r degree level transfer <<<"$size"
    output=$folder/q$degree-level$level/$transfer
    # The run that is resumed may have ended before it came to this one.
    again=("${start[@]}")
    [[ ${start[*]} != --resume || -e $output/checkpoint.bin ]] || again=()
    run_demo "$ranks" --transfer "$transfer" --output "$output" --degree "$degree" \
      --levels "$((level - 1)):$level" --vtk-every 0 "${again[@]}"
  done
fi
echo
"$octkeep_root/examples/demo/plots/report.sh" "$name" "$folder"
