#!/usr/bin/env bash
# Finding the plugin and its parts. Usage: loader.sh STRIP_HOST LIBOCTKEEP OLD_PLUGIN SOLVER...
# shellcheck source=tests/support/harness.sh
source "$(dirname "$0")/../support/harness.sh"
tests=$(cd "$(dirname "$0")/.." && pwd)
host=$1
plugin=$2
old_plugin=$3
solvers=("${@:4}")
setting_error=3
incompatible=8
not_loaded=20
cd "$scratch" || exit

loads() { has_masses "1/3 + 1/384" "1/3 + 1/384" env OCTKEEP_PLUGIN="$1" "$host" "${@:2}"; }
refuses() { prints "$1" "${@:3}" -- env OCTKEEP_PLUGIN="$2" "$host"; }

mkdir "a folder" alone linked
cp -r "$plugin" "$(dirname "$plugin")/octkeep" "a folder"
cp "$plugin" alone
ln -s "$plugin" linked

check "an empty OCTKEEP_PLUGIN means the default" loads $' ""\r'
check "a path may have blanks, quotes and a carriage return" \
  loads " \"$scratch/a folder/liboctkeep.so\""$'\r'
check "a relative path holds after the host changes its folder" loads "a folder/liboctkeep.so" /
check "a symbolic link to the plugin will do" loads linked/liboctkeep.so
check "a wrong path is an error, and the default is not taken instead" \
  refuses $not_loaded /no/liboctkeep.so /no/liboctkeep.so OCTKEEP_PLUGIN
check "an endless path is refused" refuses $not_loaded "$(printf '/x%.0s' {1..3000})" "too long"
check "another library is refused" refuses $not_loaded libm.so.6 "not the octkeep plugin"
check "a plugin older than the host is refused" refuses $not_loaded "$old_plugin" "too old"

# solves_with SOLVER [NAME=value...]: the log names that solver, and only its module is loaded.
solves_with() {
  prints 0 "report: octkeep: the solver is $1" -- \
    env OCTKEEP_LOG=on LD_DEBUG=files LD_DEBUG_OUTPUT="$scratch/trace-$1" "${@:2}" "$host" &&
    [[ $(sed -n 's|.*calling init: .*/octkeep/\([a-z]*\.so\)$|\1|p' "trace-$1".* | sort -u) == "${modules[$1]}" ]]
}

declare -A modules=([aztecoo]=trilinos.so [belos]=belos.so)
check "the default solver is ${solvers[0]}" solves_with "${solvers[0]}" OCTKEEP_SOLVER=
mkdir alone/octkeep
for solver in "${solvers[@]}"; do
  module=${modules[$solver]}
  check "OCTKEEP_SOLVER chooses $solver" solves_with "$solver" OCTKEEP_SOLVER="$solver"
  OCTKEEP_SOLVER=$solver check "a missing $module is named" \
    refuses $incompatible alone/liboctkeep.so "alone/octkeep/$module"
  OCTKEEP_SOLVER=$solver check "missing on one rank, it is an error on all" \
    prints $incompatible "$module" -- \
    on_ranks_with_one 2 1 OCTKEEP_PLUGIN=alone/liboctkeep.so "$host"
  cp "$old_plugin" "alone/octkeep/$module"
  OCTKEEP_SOLVER=$solver check "so is a $module that is something else" \
    refuses $incompatible alone/liboctkeep.so "$module"
done
if ((${#solvers[@]} == 2)); then
  OCTKEEP_SOLVER='' check "ranks that would use different solvers are refused" \
    prints $setting_error "aztecoo on rank 0 and belos on rank 1" -- \
    on_ranks_with_one 2 1 OCTKEEP_SOLVER=belos "$host"
fi

other_mpi_is_refused() {
  "$OTHER_MPICC" -I"$tests/../abi" "$tests"/support/strip{,_host}.c -lm -ldl -o other-host &&
    prints $incompatible MPICH "Open MPI" -- env OCTKEEP_PLUGIN="$plugin" timeout 120 ./other-host
}
if [[ -n $OTHER_MPICC ]]; then
  check "a host of another MPI gets a message that names both" other_mpi_is_refused
fi
