#!/usr/bin/env bash
# Stopping and going on.
# shellcheck source=tests/demo/common.sh
source "$(dirname "$0")/common.sh"

tight=(-snes_rtol 1e-9)
job=(spinodal-2d --levels 3:5 --seed 7 "${tight[@]}")
resume() { "$demo" spinodal-2d --resume --output "$@"; }
resume_copy() { rm -rf copy && cp -r half copy && "$@" && resume copy --steps 100; }

check "a run goes through" "$demo" "${job[@]}" --steps 100 --output whole
check "another stops half-way" "$demo" "${job[@]}" --steps 70 --output half
check "it is resumed" resume_copy true
check "and ends as the first did, to the last bit" agree whole copy 0

resumes_on_other_ranks() {
  rm -rf copy && cp -r half copy &&
    on_ranks 3 "$demo" spinodal-2d --resume --output copy --steps 85 &&
    on_ranks 2 "$demo" spinodal-2d --resume --output copy --steps 100 &&
    agree whole copy 1e-8
}
check "it may go on with 3 ranks, and then 2" resumes_on_other_ranks

resumes_in_3d() {
  local cube=(spinodal-3d --levels 2:4 --band 0.3 --time-step 2e-3 "${tight[@]}")
  "$demo" "${cube[@]}" --steps 22 --output cube &&
    "$demo" "${cube[@]}" --steps 20 --output part &&
    holds part 'last["cells"] < first["cells"]' &&
    on_ranks 2 "$demo" "${cube[@]}" --steps 22 --output part --resume && agree cube part 1e-8
}
check "so may a 3D run" resumes_in_3d

as_if_killed() { cp whole/history.csv copy/ && printf '101,0.05' >>copy/history.csv; }
drops_later_rows() { resume_copy as_if_killed && agree whole copy 0; }
check "rows after the checkpoint, and half a row, are replaced" drops_later_rows

# reads_sample FOLDER FILE...: a stored run goes on from these of its files, and has all its rows.
reads_sample() {
  local sample=$here/$1
  rm -rf old && mkdir old && (cd "$sample" && cp "${@:2}" "$scratch/old") &&
    on_ranks 2 "$demo" spinodal-2d --resume --output old --steps 62 &&
    cmp "$sample/history.csv" <(head -n 62 old/history.csv) && test ! -e old/history.csv.bak &&
    holds old 'rows == 63 && drift < 1e-14 && rises == 0' &&
    holds old "(last[\"energy\"] / $(last_value "$sample" 5) - 1) ^ 2 < 0.02 ^ 2"
}
check "a stored run of format 1 is still read" reads_sample format-1 checkpoint.bin history.csv
check "so is a checkpoint of format 2, alone" reads_sample format-2 checkpoint.bin
# It was made with OCTKEEP_SCHEME=local OCTKEEP_LAYERS=3, --vtk-every 61 -snes_monitor.
has_settings() {
  prints 0 "SNES Function norm" local -- env OCTKEEP_LOG=on "$demo" spinodal-2d --resume --output old \
    --steps 80 && grep -qa OCTKEEP_LAYERS=3 old/checkpoint.bin && test -e old/fields-000061.vtu
}
check "with its settings" has_settings

# Bytes written, by the kernel's count for a shell and the children that it has waited for.
written() {
  # shellcheck disable=SC2016
  bash -c '"$@" >&2 && sed -n "s/^wchar: //p" /proc/$$/io; exit' - "$demo" diffusion --levels 1:1 \
    --time-step 1e-4 --checkpoint-every 1 --vtk-every 0 --steps "$1" --output "written-$1"
}
grows_as_the_run_does() {
  local short long
  short=$(written 1024) && long=$(written 4096) && echo "$short $long" &&
    ((long > 2 * short && long < 5 * short))
}
check "four times the steps write four times the bytes, not sixteen" grows_as_the_run_does

spoil() { printf '\x63' | dd of=copy/checkpoint.bin bs=1 seek="$1" conv=notrunc status=none; }
check "another kind of file is refused" prints 1 "is not a checkpoint" -- resume_copy spoil 0
check "a later format is named" prints 1 "format 99" "reads 1 to 2" -- resume_copy spoil 12
for place in 52 124 150 300 $(($(wc -c <half/checkpoint.bin) / 2)) $(($(wc -c <half/checkpoint.bin) - 20)); do
  check "damage at byte $place is found" prints 1 "is damaged" -- resume_copy spoil "$place"
done
check "a checkpoint cut short is refused" prints 1 "checkpoint.bin" "ends too early" -- \
  resume_copy truncate -s -100 copy/checkpoint.bin
check "a missing checkpoint is named" prints 1 'cannot read "none/checkpoint.bin"' -- resume none
check "another case is refused" prints 1 "of the case spinodal-2d" -- \
  "$demo" diffusion --resume --output half
check "other settings are refused" prints 2 "another --levels" -- resume half --levels 3:6
check "so is an end that has passed" prints 1 "at step 70 already" -- resume half --steps 10

check "a failed solve ends the run with its cause" \
  prints 1 "Newton's method failed (DIVERGED_MAX_IT)" "up to step 70" -- \
  on_ranks 2 "$demo" spinodal-2d --resume --output half --steps 100 -snes_max_it 1
check "and keeps the history" holds half 'rows == 71'
check "a failed transfer ends it with the plugin's message" prints 1 "octkeep: " "up to step" -- \
  env OCTKEEP_MAX_ITERATIONS=1 OCTKEEP_RTOL=1e-12 "$demo" "${job[@]}" --output failed
check "a resume alone fails alike" prints 1 "octkeep: " "ignores OCTKEEP_MAX_ITERATIONS=1000" -- \
  env OCTKEEP_MAX_ITERATIONS=1000 "$demo" spinodal-2d --resume --output failed --steps 100
check "with --retune it goes on" "$demo" spinodal-2d --resume --retune --output failed --steps 100
