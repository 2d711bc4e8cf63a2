#!/usr/bin/env bash
# Resuming after a user, or a spreadsheet, has changed the files.
# shellcheck source=tests/demo/common.sh
source "$(dirname "$0")/common.sh"

resume() { "$demo" spinodal-2d --resume --output run "$@"; }
# resume_with FORMAT COMMAND...: the stored checkpoint, beside what the command makes of its history.
resume_with() {
  clean=$here/format-$1/history.csv
  rm -rf run && mkdir run && cp "$here/format-$1/checkpoint.bin" run/ &&
    "${@:2}" <"$clean" | tee edited >run/history.csv && resume --steps 62
}
has_all_rows() { cmp "$clean" <(head -n 62 run/history.csv) && holds run 'rows == 63 && drift < 1e-16'; }
has_both_ends() {
  mkdir -p expected && sed 3,61d "$clean" >expected/history.csv && holds run 'rows == 4 && drift < 1e-16' &&
    mkdir -p ends && head -n 3 run/history.csv >ends/history.csv && agree expected ends 1e-14
}
# kept FORMAT OUTCOME COMMAND...
kept() { resume_with "$1" "${@:3}" && "$2" && cmp edited run/history.csv.bak; }
replaced() { resume_with "$1" "${@:3}" && "$2" && test ! -e run/history.csv.bak; }

# Rounding the first mass to 0.001 leaves a number that the demo could have printed.
edits=(
  'a rounded first row' '2s/^\(\([^,]*,\)\{3\}0\.[0-9]\{6\}\)[0-9]*/\1/'
  'a first mass of 0.001' '2s/^\(\([^,]*,\)\{3\}\)[^,]*/\10.001/'
  'a rounded row in the middle' '30s/^\(\([^,]*,\)\{3\}0\.[0-9]\{6\}\)[0-9]*/\1/'
  "another run's last row" '62s/^\(\([^,]*,\)\{3\}\)[^,]*/\10.5/'
  'semicolons and decimal commas' 'y/,./;,/'
  'Windows line ends' 's/$/\r/'
  'a title' '1i Run 7'
  'a repeated row' 30p
  'a NUL byte' '30s/^/\x00/'
)
for ((i = 0; i < ${#edits[@]}; i += 2)); do
  check "${edits[i]}: the file is kept, and the rows are the checkpoint's" \
    kept 2 has_all_rows sed "${edits[i + 1]}"
  check "${edits[i]}, format 1: it is kept, and the drift counts from the true start" \
    kept 1 has_both_ends sed "${edits[i + 1]}"
done
check "so is a file in UTF-16" kept 2 has_all_rows iconv -t UTF-16
for format in 1 2; do
  check "format $format: the demo's own file needs no copy" replaced $format has_all_rows cat
  check "format $format: an appended note is kept" kept $format has_all_rows sed "\$a # looks fine"
  check "format $format: so is half a row" kept $format has_all_rows sed -z "s/\$/61,0.03/"
done
check "the first rows alone need no copy" replaced 2 has_all_rows head -n 9
check "nor does an empty file" replaced 2 has_all_rows true
check "format 1 says what an empty file costs" prints 0 "lacks 59 of the 60 steps" -- \
  replaced 1 has_both_ends true

keeps_each_edit() {
  local i names=(bak bak2 bak3)
  resume_with 2 cat || return
  for i in 0 1 2; do
    echo "note $i" >>run/history.csv && cp run/history.csv "edit-$i" &&
      prints 0 "kept as \"run/history.csv.${names[i]}\"" -- \
        on_ranks 2 "$demo" spinodal-2d --resume --output run || return
  done
  for i in 0 1 2; do cmp "edit-$i" "run/history.csv.${names[i]}" || return; done
  has_all_rows
}
check "a second copy does not replace the first" keeps_each_edit

keeps_edited() {
  resume_with 2 cat && on_ranks 3 "$demo" spinodal-2d --resume --output run --steps 63 &&
    test ! -e "run/$1.bak" && echo note >>"run/$1" && cp "run/$1" edited &&
    resume --steps 64 && cmp edited "run/$1.bak" && ! grep note "run/$1"
}
check "final.csv is kept too, if it was edited" keeps_edited final.csv
check "and fields.pvd" keeps_edited fields.pvd

reports() {
  mkdir -p pair/conservative pair/injection && cp "$clean" pair/conservative/history.csv &&
    sed "$1" "$clean" >pair/injection/history.csv &&
    "$here/../../examples/demo/plots/report.sh" spinodal-2d pair
}
for edit in 'y/,./;,/' 'y/./,/'; do
  check "the report does not misread a history after $edit" \
    prints 1 "not as the demo writes it" -- reports "$edit"
done
