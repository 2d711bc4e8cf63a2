#!/usr/bin/env bash
# What configuring and the dependency installer say when something is missing.
# shellcheck source=tests/install/common.sh
source "$(dirname "$0")/common.sh"
mkdir empty
installer=$checkout/cmake/install-dependencies.sh

# One build tree serves throughout, so each hint also has to displace an earlier result.
configure() {
  PKG_CONFIG_PATH='' PKG_CONFIG_LIBDIR=$scratch/empty cmake -S "$checkout" -B build \
    -DMPI_C_COMPILER="$MPICC" -UP4EST_ROOT -UTRILINOS_ROOT -U'OCTKEEP_BUILD_*' -DCMAKE_DISABLE_FIND_PACKAGE_deal.II=ON "$@"
}
refuses() { prints 1 "octkeep needs $1" "$2" -- configure "${@:3}"; }

check "the plugin configures without PETSc, deal.II and Check" \
  prints 0 "octkeep-demo is left out" -- configure
check "a missing p4est is named" refuses p4est P4EST_ROOT -DP4EST_ROOT="$scratch/empty"
check "a missing Trilinos is named" refuses Trilinos TRILINOS_ROOT -DTRILINOS_ROOT="$scratch/empty"
check "a missing PETSc is named" refuses PETSc PETSC_DIR -DOCTKEEP_BUILD_DEMO=ON
check "a missing Check is named" refuses Check PKG_CONFIG_PATH -DOCTKEEP_BUILD_TESTS=ON
check "a missing deal.II is named" refuses deal.II DEAL_II_DIR -DOCTKEEP_BUILD_DEALII=ON
check "a missing MPI is named" refuses MPI MPI_C_COMPILER -DMPI_C_COMPILER="$scratch/empty/mpicc"
if [[ -n $OTHER_MPICC ]]; then
  rm -rf build
  check "a Trilinos of another MPI is refused" \
    prints 1 "Trilinos" "builds with one MPI" -- configure -DMPI_C_COMPILER="$OTHER_MPICC"
fi

# Stand-ins for the package tools. Everything is installed but for $ABSENT, which is Check by default.
# Once its lists are updated, apt offers the Trilinos of $OFFERED.
# The hints of this build would keep the installer from their packages.
unset P4EST_ROOT TRILINOS_ROOT PETSC_DIR DEAL_II_DIR MFEM_DIR
mkdir tools
cat >tools/dpkg-query <<'END'
#!/bin/sh
echo "$3" | grep -Eqx "${ABSENT:-check}" || echo installed
END
cat >tools/apt-get <<'END'
#!/bin/sh
[ "$1" != update ] || echo "  Candidate: ${OFFERED:-13.2.0-4}" >lists
echo "apt-get $*."
END
printf '#!/bin/sh\ncat lists\n' >tools/apt-cache
printf '#!/bin/sh\nexec "$@"\n' >tools/sudo
chmod +x tools/*
installs_nothing() { [[ -z $(PATH=$scratch/tools:$PATH "$installer" "$@") ]]; }

check "the installer installs only what is missing" \
  prints 0 "--no-remove check." -- env PATH="$scratch/tools:$PATH" "$installer" tests demo
check "it does nothing when nothing is missing" installs_nothing demo

installs_from_trilinos() {
  rm -f lists
  ABSENT='libtrilinos-(aztecoo|epetra|belos)-dev' OFFERED=$1 PATH=$scratch/tools:$PATH \
    prints 0 "--no-remove $2." -- "$installer"
}
check "it installs both solvers of Trilinos 16" installs_from_trilinos 16.1.0-5 \
  "libtrilinos-aztecoo-dev libtrilinos-epetra-dev libtrilinos-belos-dev"
check "it asks Trilinos 17 for no AztecOO" installs_from_trilinos 17.0.0+dfsg-5 libtrilinos-belos-dev
ABSENT='libtrilinos-(aztecoo|epetra)-dev' check "nor does it miss AztecOO later" installs_nothing
ABSENT='libtrilinos-.*' TRILINOS_ROOT=/sw check "it leaves a hinted Trilinos alone" installs_nothing

check "without apt it lists what is needed" \
  prints 0 "p4est" "Trilinos" "PETSc" -- env PATH="$scratch/empty" "$BASH" "$installer" demo
check "it refuses an unknown group" prints 2 '"demos" is not a group' -- "$installer" demos
