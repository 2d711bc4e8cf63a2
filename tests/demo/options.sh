#!/usr/bin/env bash
# The command line, as people type it.
# shellcheck source=tests/demo/common.sh
source "$(dirname "$0")/common.sh"

job=(spinodal-2d --levels 3:5 --steps 60 --time-step 0.001)
check "the clean form runs" "$demo" "${job[@]}" --transfer injection --output clean
check "and drifts, so that the transfer shows" holds clean 'drift > 1e-6'

same_as_clean() { rm -rf typed && "$@" && agree clean typed 0; }
check "letter case, blanks, quotes, = and Fortran's exponent change nothing" same_as_clean \
  "$demo" --Transfer '"Injection" ' Spinodal_2D --levels=' 3 : 5' --steps 6e1 \
  --time_step "'1D-3'" --output typed $'\r'
check "nor do single dashes, an end time or a carriage return" same_as_clean \
  "$demo" -snes_monitor spinodal-2d -levels $'3:5\r' --end-time +.06 --time-step 1e-3 \
  --transfer injection --output $'typed\r'
check "without --transfer it follows the environment" same_as_clean \
  env OCTKEEP_SCHEME=injection "$demo" "${job[@]}" --output typed
check "--transfer wins over it" same_as_clean \
  env OCTKEEP_SCHEME=conservative "$demo" "${job[@]}" --transfer injection --output typed

seed_matters() {
  "$demo" "${job[@]}" --transfer injection --seed 2 --output seed && ! agree clean seed 1e-6
}
check "another seed gives another run" seed_matters
check "--paper gives the paper's levels" prints 0 "Q2 at levels 3:7" -- \
  "$demo" spinodal-2d --paper --degree 2 --steps 0 --vtk-every 0
check "the default folder is named after the case" test -s output/spinodal-2d/history.csv
check "--help lists cases and options" prints 0 flory-huggins-3d bubble-2 "--levels BULK" -- \
  "$demo" --help
check "PETSc gets its options, and an unused one is named" \
  prints 0 "SNES Function norm" "Option left: name:-snes_moniter" -- \
  "$demo" spinodal-2d --levels 3:3 --steps 1 --overwrite -snes_monitor -snes_moniter

# refuses TEXT ARGUMENT...
refuses() { check "refused: ${*:2}" prints 2 "$1" -- "$demo" "${@:2}" --output refused; }
refuses "name a case"
refuses 'no case "spinodal2d"' spinodal2d
refuses '"7" is unexpected' diffusion --levels 4 7
refuses "Did you mean --levels?" diffusion --level 4:5
refuses "no option --stpes" diffusion --stpes 4
refuses "no option --re." diffusion --re
refuses "no option --." diffusion --
refuses "--resume or --overwrite, not both" diffusion --resume --overwrite
refuses "--retune needs --resume" diffusion --retune
refuses "not a positive number" diffusion --end-time inf
refuses "not a positive number" diffusion --end-time 0x1
refuses "--steps needs a value" diffusion --steps
refuses "takes no value" diffusion --paper=no
refuses "neither conservative nor injection" diffusion --transfer inject
refuses "BULK <= INTERFACE" diffusion --levels 7:4
refuses "BULK <= INTERFACE" diffusion --levels 4-7
refuses "1 <= BULK" bubble-1 --levels 0:4
refuses '"-1" is not a whole number' diffusion --steps -1
refuses "not a whole number" diffusion --steps 6.000
refuses "not a whole number" diffusion --steps 99999999999
refuses "from 1 to 4" diffusion --degree 5
refuses "no degree above 1" bubble-2 --degree 2
refuses "Use a decimal point" diffusion --time-step 0,01
refuses "not a positive number" diffusion --time-step nan
refuses "the limit is" diffusion --time-step 1e-300
refuses "not both" diffusion --steps 1 --end-time 1
refuses "has no band" diffusion --band 0.9
refuses "too many for 1 rank" spinodal-3d --levels 4:12
check "so is a last option without its value" prints 2 "--output needs a value" -- "$demo" diffusion --output
check "a refused command writes nothing" test ! -e refused

says_it_once() { (($(on_ranks 3 "$demo" diffusion --degree 0 2>&1 | grep -c 'whole number') == 1)); }
check "three ranks give one message" says_it_once
check "a missing plugin is named" prints 1 "cannot load the plugin" -- \
  env OCTKEEP_PLUGIN=/nowhere.so "$demo" diffusion
check "a bad setting is named" prints 1 OCTKEEP_RTOL -- env OCTKEEP_RTOL=1,5e-8 "$demo" diffusion
