#!/usr/bin/env bash
# The examples, judged by their own integrals against closed forms.
# Usage: examples.sh MINIMAL FORTRAN LIBOCTKEEP
# shellcheck source=tests/support/harness.sh
source "$(dirname "$0")/../support/harness.sh"

for n in 1 2 3; do
  check "the minimal host keeps its mass on $n" minimal_keeps_mass on_ranks $n "$1"
  # x^2 on [0, n], by the trapezoidal rule with h = 1/8.
  mass="$n * ($n * $n / 3 + 1/384)"
  check "the Fortran host keeps its mass on $n" has_masses "$mass" "$mass" on_ranks $n "$2" "$3"
done

loses_mass() { prints 0 "mass before" -- "$@" && ! minimal_keeps_mass "$@"; }
check "with injection, the minimal host does not" loses_mass env OCTKEEP_SCHEME=injection "$1"
check "with injection, the Fortran host has the coarse interpolant's mass" \
  has_masses "1/3 + 1/384" "1/3 + 1/96" env OCTKEEP_SCHEME=injection "$2" "$3"
check "the Fortran host can read a message" \
  prints 1 'OCTKEEP_RTOL="tight"' -- env OCTKEEP_RTOL=tight "$2" "$3"

# is_cut_from LANGUAGE PAGE SOURCE: each line of the page's code is a line of the source.
is_cut_from() {
  awk -v fence="\`\`\`$1" '
    { sub(/^ +/, "") }
    NR == FNR { source[$0]; next }
    /^```/ { inside = $0 == fence; next }
    inside { ++lines; if (!($0 in source)) { print "not in the source: " $0; stray = 1 } }
    END { exit stray || !lines }' "$root/$3" "$root/$2"
}
root=$(dirname "$0")/../..
check "the manual's C is the minimal host's" is_cut_from c docs/p4est.md examples/minimal/minimal.c
check "the manual's CMake is that of the tested project" \
  is_cut_from cmake docs/install.md tests/install/consumer/CMakeLists.txt
