#!/usr/bin/env bash
# Cross-compiles this folder's tests for 64-bit Arm and runs them under qemu-user, and checks that
# the plugin's other C sources compile. For Debian or Ubuntu with Open MPI; installs what is missing.
set -euo pipefail
# shellcheck source=cmake/common.sh
source "$(dirname "$0")/../../cmake/common.sh"
octkeep_install aarch64
cd "$octkeep_root"
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# This machine's headers of MPI, p4est and Trilinos will do, since none of their code is linked.
read -ra mpi < <(mpicc.openmpi --showme:incdirs)
compile() {
  aarch64-linux-gnu-gcc -std=gnu11 -D_GNU_SOURCE -Wall -Wextra -Wno-cpp -Werror -Iabi -Isrc \
    "${mpi[@]/#/-isystem}" -idirafter /usr/include -idirafter /usr/include/trilinos \
    -idirafter "/usr/include/$(gcc -print-multiarch)" -DKERNEL_SET=baseline -DKERNEL_LANES=2 "$@"
}

find src plugin -name '*.c' | while read -r source; do
  # Trilinos 17 has no AztecOO.
  [[ $source != src/solver/aztecoo/* || -f /usr/include/trilinos/az_aztec.h ]] || continue
  compile -fsyntax-only -Wconversion -DREAD_3D -DWITH_AZTECOO -DWITH_BELOS -DOCTKEEP_RELEASE='""' "$source"
done

# The options of src/CMakeLists.txt. The linker drops the functions that call MPI.
options=(-O3 -fno-math-errno -ffunction-sections)
compile "${options[@]}" -ffp-contract=fast -r src/basis/vector/*.c -o "$scratch/kernel.o"
compile "${options[@]}" -ffp-contract=off -static -Wl,--gc-sections tests/basis/*.c src/basis/*.c \
  src/core/{pool,ranks}.c "$scratch/kernel.o" -lm -o "$scratch/test-basis"
qemu-aarch64 "$scratch/test-basis"
