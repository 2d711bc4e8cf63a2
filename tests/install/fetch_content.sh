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
fetch_and_install() {
  make_repository && copy_consumer consumer &&
    P4EST_ROOT=$scratch/cluster/p4est build consumer build -DOCTKEEP_URL="file://$scratch/source" \
      -DMPI_C_COMPILER="$scratch/cluster/mpi/bin/mpicc" -DTRILINOS_ROOT="$scratch/cluster/trilinos" &&
    cmake --install build --prefix "$scratch/installed"
}
looked_for_no_extras() { ! grep -E '^(OCTKEEP_PETSC|OCTKEEP_CHECK|deal\.II_DIR)' "$1/CMakeCache.txt"; }

check "a project fetches, builds and installs the plugin" fetch_and_install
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
rm -rf source consumer build
check "its installed host runs with every source and build tree gone" \
  runs_from installed installed/bin/host
check "the installed plugin loads the hinted Trilinos" \
  uses cluster/trilinos "lib[a-z_]*$base.so.*" env -u LD_LIBRARY_PATH installed/bin/host
