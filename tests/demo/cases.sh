#!/usr/bin/env bash
# Every case at a small size: drift, energy and convergence.
# shellcheck source=tests/demo/common.sh
source "$(dirname "$0")/common.sh"

# run_both NAME RANKS ARGUMENT...
run_both() {
  local transfer
  for transfer in conservative injection; do
    on_ranks "$2" "$demo" "${@:3}" --transfer "$transfer" --output "$1/$transfer" --vtk-every 0 \
      --overwrite || return
  done
}

separates() {
  check "$1 runs" run_both "$@"
  check "$1 keeps its mass while the mesh coarsens" holds "$1/conservative" \
    'drift < 1e-14 && merges > 2 && last["cells"] < first["cells"]'
  check "$1 loses energy in every step" holds "$1/conservative" \
    'rises == 0 && last["energy"] < 0.9 * first["energy"]'
  check "$1 drifts under injection, with much the same energy" holds "$1/injection" \
    "drift > 1e-6 && (last[\"energy\"] / $(last_value "$1/conservative" 5) - 1) ^ 2 < 0.02 ^ 2"
}

separates spinodal-2d 2 spinodal-2d --levels 3:6 --steps 100
separates spinodal-q2 1 spinodal-2d --levels 2:5 --degree 2 --steps 60 --time-step 1e-3
separates spinodal-3d 2 spinodal-3d --levels 2:4 --steps 60 --time-step 1e-3 --band 0.5
separates flory-huggins-2d 1 flory-huggins-2d --levels 3:6 --steps 60
separates flory-huggins-3d 1 flory-huggins-3d --levels 2:4 --steps 50 --band 0.1

# f(1/2) = chi / 4 + 4 beta - log 2, and f has its minima at 1/2 +- 0.3408.
has_flory_huggins_phases() {
  holds "$1" '(first["energy"] - (0.79 - log(2))) ^ 2 < 2e-4 ^ 2' &&
    awk -F, 'NR > 1 { if ($4 > most) most = $4 } END { print most; exit (most - 0.8408) ^ 2 > 0.01 ^ 2 }' \
      "$1/final.csv"
}
check "Flory-Huggins starts at f(1/2), and separates into f's minima" \
  has_flory_huggins_phases flory-huggins-2d/conservative

loose_solver_keeps_mass() {
  OCTKEEP_RTOL=1e-2 "$demo" spinodal-2d --levels 3:5 --steps 100 --output loose \
    -snes_rtol 0.2 -ksp_rtol 0.5 && holds loose 'drift < 1e-14 && merges > 2' &&
    "$demo" diffusion --output heat -diffusion_ksp_rtol 0.1 && holds heat 'drift < 1e-14'
}
check "loose solver tolerances leak no mass" loose_solver_keeps_mass

ranks_agree() {
  local ranks
  for ranks in 1 3; do
    on_ranks "$ranks" "$demo" "$@" --output "ranks-$ranks" --overwrite -snes_rtol 1e-9 || return
  done
  agree ranks-1 ranks-3 1e-8
}
check "spinodal-2d does not depend on the number of ranks" \
  ranks_agree spinodal-2d --levels 3:5 --steps 80
check "nor does diffusion" ranks_agree diffusion --steps 10
check "ranks may have no cells" ranks_agree diffusion --levels 0:1 --steps 10

# converges DEGREE LEVEL OPTION...: from LEVEL to the next, at order DEGREE + 1.
converges() {
  local degree=$1 level=$2 transfer
  run_both coarse 1 diffusion --degree "$degree" --levels "$((level - 1)):$level" "${@:3}" &&
    run_both fine 1 diffusion --degree "$degree" --levels "$level:$((level + 1))" "${@:3}" &&
    holds fine/conservative 'drift < 2e-13 && merges > 0 && rises == 0' || return
  for transfer in conservative injection; do
    holds "fine/$transfer" \
      "(log($(last_value "coarse/$transfer" 9) / last[\"l2_error\"]) / log(2) - $degree - 1) ^ 2 < 0.04" ||
      return
  done
}
check "diffusion converges at order 2 for Q1" converges 1 5
check "diffusion converges at order 3 for Q2" converges 2 4 --end-time 0.5 --time-step 2e-3
check "diffusion converges at order 4 for Q3" converges 3 3 --end-time 0.5 --time-step 2e-3
