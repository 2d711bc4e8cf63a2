#!/usr/bin/env bash
# The VTK files, as VTK's own reader and meshio see them.
# shellcheck source=tests/demo/common.sh
source "$(dirname "$0")/common.sh"

# The system's Python has the system's packages, whichever one comes first in PATH.
python=/usr/bin/python3
"$python" -c 'import meshio, vtkmodules' 2>/dev/null || python=python3
reads() { "$python" "$here/read_vtk.py" "$@"; }

# runs DIR RANKS ARGUMENT...: a run that ends with hanging nodes.
runs() {
  on_ranks "$2" "$demo" "${@:3}" --output "$1" && holds "$1" 'last["cells"] < first["cells"]'
}

square() {
  runs square 2 flory-huggins-2d --levels 3:5 --steps 40 --vtk-every 25 &&
    reads square 1 1 1e-7 0 25 40
}
check "both read a 2D run on two ranks, with its cell areas and its mass" square

cube() {
  runs cube 3 flory-huggins-3d --levels 2:4 --band 0.1 --steps 30 --vtk-every 30 &&
    reads cube 1 1 1e-7 0 30
}
check "and a 3D run on three" cube

# Linear pieces only come close to the mass of a field of higher degree.
pieces() {
  on_ranks 2 "$demo" diffusion --levels 3:3 --degree 3 --steps 0 --output pieces &&
    reads pieces 1 1 1e-6 0 &&
    "$demo" flory-huggins-3d --levels 2:2 --degree 2 --steps 0 --output pieces --overwrite &&
    reads pieces 1 1 1e-3 0
}
check "and cells of higher degree, cut into pieces" pieces

bubble() { "$demo" bubble-1 --levels 4:7 --steps 0 --output bubble && reads bubble 2 2 1e-6 0; }
check "and the bubble's five fields, on two trees" bubble

# At this size the order of the arrays matters to meshio: see core/vtu.c.
four_cells() {
  on_ranks 5 "$demo" flory-huggins-2d --levels 1:1 --degree 3 --steps 0 --output four &&
    reads four 1 1 1e-3 0
}
check "and four cells, which leave a rank empty" four_cells

resume() { "$demo" flory-huggins-2d --resume --output square "$@"; }
goes_on() {
  cp square/checkpoint.bin . && resume --steps 50 --vtk-every 5 &&
    reads square 1 1 1e-7 0 25 40 45 50
}
check "fields.pvd lists the files from before a resume and after it" goes_on
goes_back() {
  cp checkpoint.bin square/ && resume --steps 42 --vtk-every 0 && reads square 1 1 1e-7 0 25 40
}
check "but none from after the checkpoint" goes_back
starts_again() {
  "$demo" diffusion --steps 1 --vtk-every 0 --output square --overwrite &&
    [[ -z $(find square -name 'fields*') ]]
}
check "a new run without VTK files leaves no series" starts_again
