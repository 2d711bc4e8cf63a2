#!/usr/bin/env bash
# A run is never lost to another, nor changed by being killed.
# shellcheck source=tests/demo/common.sh
source "$(dirname "$0")/common.sh"

job=(spinodal-2d --levels 3:5 --steps 120 --checkpoint-every 20 --vtk-every 30)
check "a run goes through" "$demo" "${job[@]}" --output run

# refused DIR STATUS TEXT... -- COMMAND...
refused() { leaves_alone "$1" prints "${@:2}"; }
taken=(1 "another run" --resume --overwrite --)
check "a second run in its folder is refused" refused run "${taken[@]}" \
  on_ranks 2 "$demo" diffusion --output run
check "so is -resum" refused run 2 "Did you mean --resume?" -- "$demo" spinodal-2d --output run -resum
check "and -overwrit" refused run 2 "Did you mean --overwrite?" -- "$demo" diffusion --output run -overwrit
check "and -rseume, which could be PETSc's" refused run "${taken[@]}" "$demo" spinodal-2d --output run -rseume
for file in checkpoint.bin history.csv final.csv fields.pvd fields-000030.vtu; do
  mkdir "with-$file" && cp "run/$file" "with-$file"
  check "$file alone is a run's" refused "with-$file" "${taken[@]}" "$demo" diffusion --output "with-$file"
done
check "--overwrite with a bad setting removes nothing" refused run 1 OCTKEEP_RTOL -- \
  env OCTKEEP_RTOL=tight "$demo" diffusion --output run --overwrite
beside_notes() {
  mkdir notes && echo mine | tee notes/{notes.txt,fields-1.vtu} >mine &&
    "$demo" diffusion --steps 1 --output notes && cmp mine notes/notes.txt && cmp mine notes/fields-1.vtu
}
check "other files are no obstacle, and stay" beside_notes

check "a run is under way" stall 1 busy 85 "${job[@]}"
for option in --seed=1 --resume --overwrite; do
  check "another with $option is refused" refused busy 1 "in use by another run" -- \
    on_ranks 2 "$demo" "${job[@]}" --output busy "$option"
done
check "the first is killed" kill_stalled
check "which frees its folder" "$demo" spinodal-2d --output busy --resume --transfer conservative \
  --steps "$later"
is_unbroken() { "$demo" "${job[@]}" --steps "$later" --output unbroken && same_bits unbroken busy; }
check "and it ends with the bits of an unbroken run" is_unbroken
check "--transfer injection is refused on it" refused busy 2 "another --transfer" -- \
  "$demo" spinodal-2d --output busy --resume --transfer injection

# survives RANKS "SETTING..." "OTHER SETTING..." OPTION...: is killed under the first environment,
# and resumed under the second without its options.
survives() {
  local first second
  read -ra first <<<"$2" && read -ra second <<<"$3" && rm -rf whole killed &&
    (export "${first[@]?}" && stall "$1" killed 85 "${@:4}" && kill_stalled &&
      on_ranks "$1" "$demo" "${@:4}" --steps "$later" --output whole) &&
    on_ranks "$1" env "${second[@]}" "$demo" "$4" --resume --output killed --steps "$(last_value whole 1)" &&
    same_bits whole killed && test ! -e killed/history.csv.bak
}
# Each of these is shown to matter below.
settings=(OCTKEEP_SCHEME=local OCTKEEP_BOUNDS=auto OCTKEEP_RTOL=1e-2 PETSC_OPTIONS=-snes_ksp_ew)
check "a plain run ignores the settings of the shell that resumes it" \
  survives 2 OCTKEEP_LOG=off "${settings[*]} OCTKEEP_SCHEME=injection" "${job[@]}"
check "and keeps its mass" holds killed 'drift < 1e-15 && merges > 2'
check "a run keeps its own, and PETSc's options" \
  survives 2 "${settings[*]}" OCTKEEP_BOUNDS=0:1 "${job[@]}" -snes_rtol 1e-7 -log_view
check "so does a bubble" survives 1 OCTKEEP_SCHEME=injection OCTKEEP_SCHEME=conservative \
  bubble-1 --levels 3:5 --time-step 2e-3 --checkpoint-every 20 --vtk-every 30 -momentum_ksp_rtol 1e-3

matters() {
  env "$1" "$demo" "${job[@]}" --output other --overwrite && ! cmp run/final.csv other/final.csv
}
for setting in "${settings[@]}"; do
  check "$setting changes a new run" matters "$setting"
done
retunes() {
  "$demo" "${job[@]}" --output retuned --steps 0 &&
    OCTKEEP_RTOL=1e-2 "$demo" spinodal-2d --output retuned --resume --retune --steps 30 &&
    "$demo" spinodal-2d --output retuned --resume --steps 120 &&
    matters OCTKEEP_RTOL=1e-2 && same_bits other retuned
}
check "--retune takes the shell's settings, and they then stay" retunes
