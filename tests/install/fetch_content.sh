#!/usr/bin/env bash
# The plugin alone, inside another project, on libraries in places of their own as on a cluster.
# Its Trilinos is cut down to Belos, if that is there, as in release 17.
# Usage: fetch_content.sh P4EST_INCLUDE LIBP4EST LIBSC TRILINOS_INCLUDE TRILINOS_LIBRARY...
# shellcheck source=tests/install/common.sh
source "$(dirname "$0")/common.sh"

soname() { objdump -p "$1" | awk '$1 == "SONAME" { print $2 }'; }

mkdir -p cluster/{mpi/bin,p4est/{include,lib},trilinos/{include,lib64}} empty
ln -s "$1"/{p4est,p8est,sc}{,_*}.h cluster/p4est/include
ln -s "$2" "$3" cluster/p4est/lib
ln -s "$4"/* cluster/trilinos/include
hidden='^$' solver=aztecoo base=epetra
if [[ ${*:5} == *belos* ]]; then
  hidden='aztecoo|epetra' solver=belos base=teuchoscore
  rm -f cluster/trilinos/include/{az_,Aztec,Epetra}*
fi
for library in "${@:5}"; do
  upstream_name=$(basename "$library" | sed s/trilinos_//)
  [[ ! $upstream_name =~ $hidden ]] || continue
  cp "$library" "cluster/trilinos/lib64/$(soname "$library")"
  ln -sf "$(soname "$library")" "cluster/trilinos/lib64/$upstream_name"
done
printf '#!/bin/sh\nexec "%s" "$@"\n' "$MPICC" >cluster/mpi/bin/mpicc
chmod +x cluster/mpi/bin/mpicc

make_repository() {
  copy_source source && git -C source init -q -b main && git -C source add . &&
    git -C source -c user.name=test -c user.email=test@example.invalid -c commit.gpgsign=false \
      commit -qm "Copy the source"
}
fetch() {
  make_repository && copy_consumer consumer FetchContent &&
    P4EST_ROOT=$scratch/cluster/p4est CFLAGS='' CXXFLAGS='' CMAKE_BUILD_TYPE='' \
      cmake -S consumer -B build -DCMAKE_EXPORT_COMPILE_COMMANDS=ON -DOCTKEEP_URL="file://$scratch/source" \
      -DMPI_C_COMPILER="$scratch/cluster/mpi/bin/mpicc" -DTRILINOS_ROOT="$scratch/cluster/trilinos"
}
build_and_install() { cmake --build build && cmake --install build --prefix "$scratch/installed"; }
# levels OURS HOSTS OPTION...: the last -O of each of octkeep's commands, and of the host's.
levels() {
  cmake -B build -S consumer "${@:3}" &&
    diff <(printf 'host %s\noctkeep %s\n' "$2" "$1") <(awk '/"command":/ {
      level = "none"
      for (i = 1; i <= NF; ++i) if ($i ~ /^-O/) level = $i
      print (/consumer\/minimal\.c/ ? "host" : "octkeep"), level }' build/compile_commands.json | sort -u)
}
looked_for_no_extras() { ! grep -E '^(OCTKEEP_PETSC|OCTKEEP_CHECK|deal\.II_DIR)' "$1/CMakeCache.txt"; }

check "the manual's lines fetch the plugin" fetch
check "without a build type it is optimised, and the host is left alone" levels -O3 none
check "the project builds and installs" build_and_install
check "its host runs in its build tree" runs_from build build/host
check "it solves with $solver" prints 0 "the solver is $solver" -- env OCTKEEP_LOG=on build/host
if [[ $solver == belos ]]; then
  check "asking it for AztecOO is an error that says why" \
    prints 1 "aztecoo, which this plugin was built without" -- env OCTKEEP_SOLVER=aztecoo build/host
fi
check "it looked for neither PETSc, deal.II nor Check" looked_for_no_extras build
check "the hints for MPI and p4est were followed" \
  prints 0 "MPI_C_COMPILER:FILEPATH=$scratch/cluster/mpi" \
  "P4EST_INCLUDE_DIR:PATH=$scratch/cluster/p4est" -- cat build/CMakeCache.txt
check "a Release whose flags were emptied is optimised too" levels -O3 none -DCMAKE_BUILD_TYPE=Release \
  -DCMAKE_C_FLAGS_RELEASE= -DCMAKE_CXX_FLAGS_RELEASE=
check "Debug is not" levels none none -DCMAKE_BUILD_TYPE=Debug
rm -rf source consumer build
check "its installed host runs with every source and build tree gone" \
  runs_from installed installed/bin/host
check "the installed plugin loads the hinted Trilinos" \
  uses cluster/trilinos "lib[a-z_]*$base.so.*" env -u LD_LIBRARY_PATH installed/bin/host
