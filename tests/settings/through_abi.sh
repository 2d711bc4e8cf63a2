#!/usr/bin/env bash
# Settings as a host meets them. Usage: through_abi.sh STRIP_HOST TEST_SETTINGS
# shellcheck source=tests/support/harness.sh
source "$(dirname "$0")/../support/harness.sh"
host=$1
parser_tests=$2
setting_error=3

result() { env "$@" "$host" | grep '^result'; }
same_result() { [[ -n $1 && $(result "${@:2}") == "$1" ]]; }

loose=$(result OCTKEEP_RTOL=0.5)
tight=$(result OCTKEEP_RTOL=1.5e-12)
check "the tolerance changes the result, so the comparisons below can fail" test "$loose" != "$tight"
check "a value with quotes, a Fortran exponent and a carriage return gives the clean result" \
  same_result "$tight" OCTKEEP_RTOL=$'" 1.5D-12"\r'
check "a scheme in capitals is used" has_masses "1/3 + 1/384" "1/3 + 1/96" \
  env OCTKEEP_SCHEME=" INJECTION" "$host"

localedef -i de_DE -f ISO-8859-1 "$scratch/comma"
in_comma_locale=(LOCPATH="$scratch" LC_ALL=comma)
check "the host can be put in a decimal-comma locale" \
  prints 0 "decimal mark ," -- env "${in_comma_locale[@]}" "$host"
check "there, a decimal point gives the clean result" \
  same_result "$tight" "${in_comma_locale[@]}" OCTKEEP_RTOL=1.5e-12
check "there, a decimal comma is still refused" \
  prints $setting_error 'OCTKEEP_RTOL="1,5e-8"' "decimal point" -- \
  env "${in_comma_locale[@]}" OCTKEEP_RTOL=1,5e-8 "$host"
check "there, the parser passes all its tests" env LOCPATH="$scratch" "$parser_tests" comma

check "a misspelt name on one rank is refused on all" \
  prints $setting_error "Did you mean OCTKEEP_SCHEME?" -- \
  on_ranks_with_one 3 1 OCTKEEP_SHCEME=injection "$host"
check "a module system's names are ignored" \
  prints 0 "scheme 1" -- env OCTKEEP_LIB=/opt/lib OCTKEEP_ROOT=/opt "$host"
check "ranks whose environments differ all get one error that says so" \
  prints $setting_error "environments differ" "injection on rank 0 and conservative on rank 1" -- \
  on_ranks_with_one 3 0 OCTKEEP_SCHEME=injection "$host"
check "a bad value on the last rank alone is an error on all" \
  prints $setting_error 'OCTKEEP_LAYERS="many"' -- \
  on_ranks_with_one 3 2 OCTKEEP_LAYERS=many "$host"
check "ranks that spell one setting differently agree" \
  on_ranks_with_one 2 0 OCTKEEP_RTOL=1d-6 OCTKEEP_SCHEME=Conservative "$host"
