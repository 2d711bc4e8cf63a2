#!/usr/bin/env bash
# Output folders, the files in them, and the pictures.
# shellcheck source=tests/demo/common.sh
source "$(dirname "$0")/common.sh"

# Each part would make a file named "ran" if a shell or gnuplot read the path as a command.
odd="-a b/ü%s'\`touch ran\`\$(touch ran)\";system('touch ran');:"
job=(spinodal-2d --levels 3:5 --steps 80)

runs_both() {
  on_ranks 2 "$demo" "${job[@]}" --output "$odd/conservative" --vtk-every 50 &&
    "$demo" "${job[@]}" --transfer injection --output="$odd/injection/"
}
draws() {
  "$here/../../examples/demo/plots/report.sh" spinodal-2d "$odd" &&
    head -c 4 "./$odd/spinodal-2d.png" | grep -q PNG && head -c 4 "./$odd/history.png" | grep -q PNG
}
leaves_no_tail() {
  mkdir tail && seq 100000 >tail/final.csv.part && on_ranks 2 "$demo" diffusion --steps 1 --output tail &&
    cmp tail/final.csv "$long/final.csv"
}
check "a path may hold any characters" runs_both
check "its pictures are drawn, and the drifts printed" prints 0 "largest mass drift" -- draws
check "no part of it has run as a command" test -z "$(find . -name ran)"
long=$(printf '%0200d/' 1 2 3)
check "and may be long" on_ranks 2 "$demo" diffusion --steps 1 --output "$long"
check "a longer draft that a killed run left is no part of the file" leaves_no_tail

cp -r "./$odd/conservative" run
check "the history has its columns" test "$(head -n 1 run/history.csv)" = \
  step,time,cells,mass,energy,energy_jump,step_seconds,transfer_seconds
check "and a row for the start and for each step" holds run \
  'rows == 81 && first["step"] == 0 && last["time"] == 0.04 && first["cells"] == 1024'
# shellcheck disable=SC2016
check "the transfer is a part of the step" awk -F, \
  'NR > 1 { bad += $8 > $7; any += $8 > 0 } END { exit bad || !any }' run/history.csv

# The mean of a bilinear function over a cell is the mean of its corners.
mass_is() {
  awk -v mass="$(last_value run 4)" '{ sum += $1 * $1 * ($2 + $3 + $4 + $5) / 4; area += $1 * $1 }
    END { print sum, mass, area; exit (sum - mass) ^ 2 > 1e-7 ^ 2 || area != 1 }'
}
table_has_the_mass() { tail -n +2 run/final.csv | cut -d, -f3- | tr , ' ' | mass_is; }
check "final.csv holds the field, whose mass is the history's" table_has_the_mass

replaces_old_files() {
  touch run/fields-notes.vtu && "$demo" diffusion --steps 1 --output run --overwrite &&
    test "$(echo run/*.vtu)" = "run/fields-000000.vtu run/fields-000001.vtu run/fields-notes.vtu"
}
check "--overwrite replaces the old run's files, and no others" replaces_old_files

touch file
mkdir -p full && ln -s /dev/full full/checkpoint.bin.part
check "a file in the folder's place is named" prints 1 'output folder "file/x"' "Not a directory" -- \
  on_ranks 2 "$demo" diffusion --output file/x
check "a full disk is an error" prints 1 "checkpoint.bin" "disk is full" -- \
  on_ranks 2 "$demo" diffusion --output full
check "an empty path is refused" prints 2 "needs a folder" -- "$demo" diffusion --output ''
check "so is an endless one" prints 2 "needs a folder" -- \
  "$demo" diffusion --output "$(printf '%05000d' 0)"
check "and a ~ that no shell expanded" prints 2 "did not expand" -- "$demo" diffusion --output=~/x
