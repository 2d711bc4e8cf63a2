#!/usr/bin/env bash
# What the library and its headers promise to a compiler and a linker.
# Usage: pinned.sh LIBOCTKEEP STRIP_HOST CC CXX
# shellcheck source=tests/support/harness.sh
source "$(dirname "$0")/../support/harness.sh"
here=$(cd "$(dirname "$0")" && pwd)
plugin=$1
host=$2
cc=$3
cxx=$4

exports_one_symbol() {
  nm -D --defined-only "$plugin" | awk '{ print $3 }' | diff - <(echo octkeep_get_api)
}
needs_only_mpi() {
  objdump -p "$plugin" >"$scratch/headers" && grep 'NEEDED.*mpi' "$scratch/headers" &&
    ! grep -E 'NEEDED.*(p4est|libsc|aztec|epetra|belos|teuchos|kokkos|petsc|mpi_cxx|stdc\+\+)' "$scratch/headers"
}
# compiles HEADER COMPILER OPTION...
compiles() {
  echo "#include <octkeep/$1>" |
    "${@:2}" -pedantic-errors -Wall -Wextra -Wconversion -Wshadow -Werror -I"$here/../../abi" \
      -fsyntax-only -
}
# Compares with a copy of the baseline that has an integer where the plugin has this double.
compare_with_altered_baseline() {
  mkdir -p "$scratch/tests/abi" && cp -r "$here/../../abi" "$scratch" &&
    cp "$here/baseline.sh" "$scratch/tests/abi" &&
    sed "s/double $1/int64_t $1/" "$here/baseline.abi" >"$scratch/tests/abi/baseline.abi" &&
    ! "$scratch/tests/abi/baseline.sh" compare "$plugin" "$cc"
}

check "the library exports octkeep_get_api alone" exports_one_symbol
check "it loads neither p4est, Trilinos nor PETSc with itself" needs_only_mpi
for header in octkeep.h general.h loader.h; do
  check "$header compiles alone as C99" compiles $header "$cc" -x c -std=c99
  check "$header compiles alone as C++11" compiles $header "$cxx" -x c++ -std=c++11
done
check "a host built with the frozen version 1 header keeps its mass" \
  has_masses "2 * (4/3 + 1/384)" "2 * (4/3 + 1/384)" on_ranks 2 "$host"
check "abidiff finds no change from the baseline" "$here/baseline.sh" compare "$plugin" "$cc"
for member in rtol axes; do
  check "it finds that the type of $member has changed" \
    prints 0 $member -- compare_with_altered_baseline $member
done
