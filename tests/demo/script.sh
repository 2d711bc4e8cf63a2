#!/usr/bin/env bash
# examples/run.sh, more than once. Usage: script.sh DEMO BUILD_TREE
# shellcheck source=tests/demo/common.sh
source "$(dirname "$0")/common.sh"

# A checkout whose steps of installing and building are done.
mkdir -p checkout/{cmake,examples} && ln -s "$2" checkout/build
cp -r "$here"/../../examples/{run.sh,demo} checkout/examples
{
  cat "$here/../../cmake/common.sh"
  printf 'octkeep_%s() { :; }\n' install configure build
} >checkout/cmake/common.sh

job=(spinodal-2d --levels 3:5 --steps 80 --vtk-every 30)
run() { checkout/examples/run.sh "${job[@]}" --ranks 1 --output "a run" "$@"; }

check "it runs" prints 0 "largest mass drift" -- run
moves_aside() {
  rm -rf first && cp -r "a run" first && rm -rf first/earlier-* &&
    prints 0 "earlier-$1" "largest mass drift" -- run --seed "$(($1 + 1))" &&
    diff -r first "a run/earlier-$1" && ! cmp {first,"a run"}/injection/final.csv
}
check "and again, with the earlier results moved aside whole" moves_aside 1
check "and a third time" moves_aside 2
check "a misspelt --resume moves nothing" leaves_alone "a run" prints 2 "Did you mean" -- run -resum
# stays ROWS OPTION...
stays() { run "${@:2}" && test ! -e "a run/earlier-3" && holds "a run/injection" "rows == $1"; }
check "nor does --resume" stays 83 --Resume --steps 82
check "nor --overwrite" stays 3 --overwrite --steps 2

check "a run is under way" stall 1 "a run/injection" 30 "${job[@]}" --overwrite
check "its folder is not moved" leaves_alone "a run" prints 2 "in use by another run" -- run
check "the run is killed" kill_stalled
