#!/usr/bin/env bash
# The examples, judged by their own integrals against closed forms.
# Usage: examples.sh MINIMAL FORTRAN LIBOCTKEEP CURVED GENERAL OLD_PLUGIN
# shellcheck source=tests/support/harness.sh
source "$(dirname "$0")/../support/harness.sh"

for n in 1 2 3; do
  check "the minimal host keeps its mass on $n" minimal_keeps_mass on_ranks $n "$1"
  # x^2 on [0, n], by the trapezoidal rule with h = 1/8.
  mass="$n * ($n * $n / 3 + 1/384)"
  check "the Fortran host keeps its mass on $n" has_masses "$mass" "$mass" on_ranks $n "$2" "$3"
  # 2 (x^2 + y) under y = 1 + x^2.
  check "the curved host has the exact mass on $n" has_masses 44/15 44/15 on_ranks $n "$4"
done
check "the host of the general way in keeps its mass" has_masses 22 22 "$5"
check "with injection, it gains 1" has_masses 22 23 env OCTKEEP_SCHEME=injection "$5"

loses_mass() { prints 0 "mass before" -- "$@" && ! minimal_keeps_mass "$@"; }
check "with injection, the minimal host does not" loses_mass env OCTKEEP_SCHEME=injection "$1"
check "with injection, the Fortran host has the coarse interpolant's mass" \
  has_masses "1/3 + 1/384" "1/3 + 1/96" env OCTKEEP_SCHEME=injection "$2" "$3"
check "the Fortran host can read a message" \
  prints 1 'OCTKEEP_RTOL="tight"' -- env OCTKEEP_RTOL=tight "$2" "$3"
check "a plugin that lacks a function of the host's header is refused as it is loaded" \
  prints 1 "too old for this host" -- env SHORT_TABLE=1 OCTKEEP_PLUGIN="$6" "$1"
check "by the Fortran module too" prints 1 "too old for this host" -- env SHORT_TABLE=1 "$2" "$6"

# is_cut_from LANGUAGE PAGE SOURCE...: each line of the page's code is a line of a source.
is_cut_from() {
  local sources=("${@:3}")
  awk -v fence="\`\`\`$1" '
    { sub(/^ +/, "") }
    NR == FNR { source[$0]; next }
    /^```/ { inside = $0 == fence; next }
    inside { ++lines; if (!($0 in source)) { print "not in the source: " $0; stray = 1 } }
    END { exit stray || !lines }' <(cat "${sources[@]/#/$root/}") "$root/$2"
}
root=$(dirname "$0")/../..
check "the manual's C is the p4est hosts'" is_cut_from c docs/p4est.md examples/minimal/{minimal,curved}.c
check "that of the general way in is its host's" is_cut_from c docs/general.md examples/general/lines.c
check "the recipes' C is tested" is_cut_from c docs/schemes.md tests/check/recipes.c
check "the README's C is the minimal host's" is_cut_from c README.md examples/minimal/minimal.c
check "the recipes' C++ is compiled" "$root/tests/support/documented.sh" "$root/docs/schemes.md" \
  "$root/tests/dealii"
check "the README's C++ is compiled" "$root/tests/support/documented.sh" "$root/README.md" \
  "$root/examples/dealii" "$root/examples/mfem"
check "the manual's Fortran is its host's" is_cut_from fortran docs/abi.md examples/fortran/host.f90
