#!/usr/bin/env bash
# Runs the MFEM example and a serial program, builds the latter against an installed octkeep, and
# checks that the code in docs/mfem.md is code that the build compiles.
# Usage: programs.sh SOURCE_DIR BUILD_DIR MFEM_DIR
# shellcheck source=tests/support/harness.sh
source "$(dirname "$0")/../support/harness.sh"
root=$1 build=$2 mfem=$3
cd "$scratch" || exit

only_mfem_drifts() {
  on_ranks 2 "$build/bin/mfem-droplet" --steps 5 | tee /dev/stderr |
    awk '$1 == 5 { good = $3 ^ 2 > 1e-8 && $4 ^ 2 < 1e-26 && !/nan/ } END { exit !good }'
}

# has_lines COUNT TEXT COMMAND...: so many lines of the command's output contain TEXT.
has_lines() { [[ $("${@:3}" 2>&1 | tee /dev/stderr | grep -cF -- "$2") -eq $1 ]]; }

builds_against_an_installation() {
  cmake --install "$build" --prefix prefix &&
    cmake -S "$root/tests/mfem/consumer" -B consumer -DCMAKE_PREFIX_PATH="$scratch/prefix" \
      -DMFEM_DIR="$mfem" &&
    cmake --build consumer &&
    minimal_keeps_mass consumer/my_program
}

serial=$build/bin/test-mfem-serial
check "in the example, only MFEM's own update drifts" only_mfem_drifts
check "it writes files for ParaView" grep -q 'Cycle000005/data.pvtu' droplet/droplet.pvd
check "it refuses order 0" prints 2 "from 1 to 8" -- "$build/bin/mfem-droplet" --order 0
check "a program without MPI keeps its mass" minimal_keeps_mass "$serial"
check "another space gets one warning" has_lines 1 "fields in the space ND_2D_P1" "$serial"
check "which can be silenced" has_lines 0 octkeep env OCTKEEP_WARNINGS=off "$serial"
check "the log has each transfer" has_lines 2 vector0.component0 env OCTKEEP_LOG=on "$serial"
check "a missing plugin is named" prints 1 OCTKEEP_PLUGIN -- env OCTKEEP_PLUGIN=absent.so "$serial"
check "the installed target builds a host" builds_against_an_installation
check "the documented code is compiled" "$root/tests/support/documented.sh" "$root/docs/mfem.md" \
  "$root/examples/mfem" "$root/tests/mfem"
