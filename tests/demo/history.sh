#!/usr/bin/env bash
# Resuming with a history.csv that another program has saved, or with none.
# shellcheck source=tests/demo/common.sh
source "$(dirname "$0")/common.sh"

# The files in resaved/ are these four rows of the stored run, in other forms.
sed -n '1,2p; 32p; 61,62p' "$here/format-1/history.csv" >clean.csv

resume() { "$demo" spinodal-2d --resume --output run --vtk-every 0 "$@"; }
# set_up COMMAND...: the stored checkpoint, with the command's output for its history.
set_up() {
  rm -rf run && mkdir run && cp "$here/format-1/checkpoint.bin" run/ && "$@" >run/history.csv
}
resume_with() { set_up "$@" && resume --steps 62; }

check "a history in the demo's own form is continued" resume_with cat clean.csv
check "without a copy" test ! -e run/history.csv.bak
cp -r run expected

as_if_clean() {
  resume_with cat "$1" && cmp clean.csv <(head -n 5 run/history.csv) && agree expected run 0 &&
    holds run 'rows == 6 && drift < 1e-16' && cmp "$1" run/history.csv.bak
}
for form in semicolons quoted title utf-16 columns; do
  check "$form.csv gives the same history, and is kept" as_if_clean "$here/resaved/$form.csv"
done

# refuses CAUSE COMMAND...
refuses() { check "refused: $1" is_refused "$@"; }
is_refused() {
  prints 1 "$1" "move it away" -- resume_with "${@:2}" && cmp run/history.csv <("${@:2}")
}
refuses "numbers have been rounded" cat "$here/resaved/rounded.csv"
refuses "as if decimal commas had split" cat "$here/resaved/split.csv"
refuses "no header" tail -n +2 clean.csv
refuses 'no column "mass"' sed s/mass/weight/ clean.csv
refuses 'line 2 has "1.000" for "cells"' sed 2s/,256,/,1.000,/ clean.csv
refuses 'line 3 has "#DIV/0!" for "time"' sed '3s|,[^,]*|,#DIV/0!|' clean.csv
refuses 'line 3 has no "time"' sed '3s/,[^,]*/,/' clean.csv
refuses "line 4 has step 30 after step 30" sed 3p clean.csv
refuses "is of step 30 and not of step 0" sed 2d clean.csv
refuses "no row for the checkpoint's step, 60" sed 5s/^60/61/ clean.csv
refuses "ends too early, at step 59" sed 5d clean.csv
refuses "ends too early, in the middle of line 2" head -c 100 clean.csv
refuses "of another run" sed '5s/,0\.00059/,0.00069/' clean.csv

on_two_ranks() { set_up sed 5d clean.csv && on_ranks 2 "$demo" spinodal-2d --resume --output run; }
check "all ranks stop at a refusal" prints 1 "ends too early" -- on_two_ranks

# The stored run's own rows say what the first row and the checkpoint's must be.
alone() {
  set_up true && "$@" && on_ranks 2 "$demo" spinodal-2d --resume --output run --steps 60 &&
    sed 3,4d clean.csv >expected/history.csv && agree expected run 1e-14
}
check "the checkpoint of format 1 is enough" prints 0 "lacks 59 of the 60 steps" -- \
  alone rm run/history.csv
check "as it is beside an empty file" alone true

# same_drift CASE OPTION...: injection's drift still counts from time 0, and a second resume works.
same_drift() {
  local job=("$@" --transfer injection --vtk-every 0)
  "$demo" "${job[@]}" --steps 12 --output whole && "$demo" "${job[@]}" --steps 10 --output part &&
    rm part/history.csv && "$demo" "$1" --resume --output part --steps 11 &&
    "$demo" "$1" --resume --output part --steps 12 && cmp whole/checkpoint.bin part/checkpoint.bin &&
    sed -i 3,11d whole/history.csv && agree whole part 0 && holds part 'drift > 1e-9'
}
check "a run that has lost its history ends as if it had not" same_drift bubble-2 --levels 4:7

reports() {
  mkdir -p pair/conservative pair/injection && cp clean.csv pair/conservative/history.csv &&
    cp "$here/resaved/$1.csv" pair/injection/history.csv &&
    "$here/../../examples/demo/plots/report.sh" spinodal-2d pair
}
for form in semicolons split; do
  check "the report does not misread $form.csv" prints 1 "not as the demo writes it" -- reports $form
done
