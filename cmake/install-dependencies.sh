#!/usr/bin/env bash
# Installs the missing packages of the named groups on Debian and Ubuntu, and lists what is needed
# on other systems.
set -euo pipefail

usage() {
  cat <<'END'
Usage: cmake/install-dependencies.sh [--dry-run] [GROUP...]

  plugin   the plugin and the minimal host (the default, and part of every other group)
  demo     octkeep-demo and its pictures
  tests    the tests, but for deal.II's and MFEM's
  dealii   the deal.II adapter's example and tests (about 2 GB)
  mfem     the MFEM adapter's example and tests (from Debian 13)
  lint     the checks of .ci/run
  root     .ci/root, which makes a root of another Debian release
  aarch64  the kernels' tests on an emulated 64-bit Arm processor

--dry-run prints the missing packages, one a line, and installs nothing.
END
}

# Sets `packages`, Debian's names, and `needs`, the same for any system.
describe() {
  case $1 in
    plugin)
      packages=(gcc g++ make cmake ninja-build libopenmpi-dev openmpi-bin libp4est-dev zlib1g-dev
        libtrilinos-aztecoo-dev libtrilinos-epetra-dev libtrilinos-belos-dev libtrilinos-teuchos-dev)
      needs="C11 and C++17 compilers, CMake 3.21, MPI, p4est 2.2 or later (hint: P4EST_ROOT),
    Trilinos with Belos, or with Epetra and AztecOO (hint: TRILINOS_ROOT)"
      ;;
    demo)
      packages=(pkg-config libpetsc-real-dev gnuplot-nox)
      needs="pkg-config, PETSc with real scalars (hints: PETSC_DIR, PETSC_ARCH), gnuplot"
      ;;
    tests)
      packages=(pkg-config check gfortran git abigail-tools binutils dpkg-dev file locales
        libmpich-dev libtrilinos-kokkos-dev python3-vtk9 python3-meshio)
      needs="pkg-config, Check, a Fortran compiler, git, libabigail, localedef, MPICH,
    Python with VTK and meshio"
      ;;
    dealii)
      # Debian 13's deal.II links its users' programs with mold, but does not depend on it.
      packages=(libdeal.ii-dev mold)
      needs="deal.II 9.4 or later, with p4est (hint: DEAL_II_DIR)"
      ;;
    mfem)
      packages=(libmfem-dev)
      needs="MFEM 4.7 or later, with MPI (hint: MFEM_DIR)"
      ;;
    lint)
      packages=(clang clang-format clang-tidy libclang-rt-dev shellcheck)
      needs="clang with libFuzzer, clang-format, clang-tidy, shellcheck"
      ;;
    root)
      packages=(debootstrap debian-archive-keyring git)
      needs="debootstrap, Debian's archive keys, git"
      ;;
    aarch64)
      packages=(gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user)
      needs="a C compiler and library for aarch64, qemu-aarch64"
      ;;
    *)
      echo "install-dependencies.sh: \"$1\" is not a group." >&2
      usage >&2
      exit 2
      ;;
  esac
}

# Whether the Trilinos that apt has, or would install, is 17 or later.
trilinos_lacks_aztecoo() {
  [[ $(LC_ALL=C apt-cache policy libtrilinos-belos-dev 2>/dev/null) =~ Candidate:\ ([0-9]+)\. ]] &&
    ((BASH_REMATCH[1] >= 17))
}

is_needless() {
  [[ $(dpkg-query --show --showformat='${db:Status-Status}\n' "$1" 2>/dev/null) =~ ^installed ]] && return
  case $1 in
    # Installing these would displace another flavour, or a build that the user has pointed to.
    gnuplot-nox) command -v gnuplot >/dev/null ;;
    libp4est-dev) [[ -n ${P4EST_ROOT:-} ]] ;;
    libtrilinos-aztecoo-dev | libtrilinos-epetra-dev) [[ -n ${TRILINOS_ROOT:-} ]] || trilinos_lacks_aztecoo ;;
    libtrilinos-*) [[ -n ${TRILINOS_ROOT:-} ]] ;;
    libpetsc-*) [[ -n ${PETSC_DIR:-} ]] ;;
    libdeal.ii-dev | mold) [[ -n ${DEAL_II_DIR:-} ]] ;;
    libmfem-dev) [[ -n ${MFEM_DIR:-} ]] ;;
    *) false ;;
  esac
}

# Sets `missing`, from `wanted`.
find_missing() {
  local package
  missing=()
  for package in "${wanted[@]}"; do
    is_needless "$package" || [[ " ${missing[*]} " == *" $package "* ]] || missing+=("$package")
  done
}

install_missing() {
  local as_root=()
  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
      echo "Packages are missing, and there is no sudo. As root, run: apt-get install ${missing[*]}" >&2
      exit 1
    fi
    as_root=(sudo)
  fi
  "${as_root[@]}" apt-get update -qq
  # Only now does apt know which Trilinos it offers.
  find_missing
  echo "Installing ${missing[*]}"
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -qq --no-install-recommends --no-remove "${missing[@]}"
}

dry_run=false
groups=(plugin)
for argument in "$@"; do
  case $argument in
    -h | --help) usage && exit ;;
    --dry-run) dry_run=true ;;
    *) [[ " ${groups[*]} " == *" $argument "* ]] || groups+=("$argument") ;;
  esac
done

wanted=()
summary=""
for group in "${groups[@]}"; do
  describe "$group"
  wanted+=("${packages[@]}")
  summary+="  $group: $needs"$'\n'
done

if ! command -v apt-get >/dev/null || ! command -v dpkg-query >/dev/null; then
  printf 'This is not Debian or Ubuntu, so nothing is installed. The build needs:\n%s' "$summary"
  exit
fi

find_missing
if ((${#missing[@]} == 0)); then
  exit
elif $dry_run; then
  printf '%s\n' "${missing[@]}"
else
  install_missing
fi
