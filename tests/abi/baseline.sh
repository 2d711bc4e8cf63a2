#!/usr/bin/env bash
# Compares the library's types with baseline.abi, or rewrites that file after a deliberate addition:
#
#   cmake --build build --target abi-baseline
#
# The baseline is C: the ABI's two headers without their comments. Each comparison compiles it
# afresh, because libabigail cannot read what another release of it wrote.
#
# Usage: baseline.sh write | baseline.sh print | baseline.sh compare LIBOCTKEEP CC
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)

# describe LIBRARY HEADERS: only what the export reaches and the public headers define.
describe() {
  abidw --headers-dir "$2" --drop-private-types --exported-interfaces-only --no-corpus-path \
    --no-show-locs --no-elf-needed "$1" >"$work/description"
  if ! grep -q "<class-decl name='octkeep_adaptation' .*size-in-bits" "$work/description"; then
    echo "$1 has no debug information on the ABI's types." >&2
    exit 1
  fi
  cat "$work/description"
}

compare() {
  work=$(mktemp -d)
  trap 'rm -rf "$work"' EXIT
  mkdir "$work/include"
  cp "$here/baseline.abi" "$work/include/octkeep.h"
  printf '#include "include/octkeep.h"\n%s { return 0; }\n' \
    'const octkeep_api *octkeep_get_api(uint32_t abi_version)' >"$work/stub.c"
  "$2" -std=c11 -g -shared -fPIC -Wl,-soname,liboctkeep.so "$work/stub.c" -o "$work/stub.so"
  describe "$work/stub.so" "$work/include" >"$work/baseline.xml"
  describe "$1" "$here/../../abi" >"$work/current.xml"
  abidiff --no-default-suppression "$work/baseline.xml" "$work/current.xml"
}

declarations() {
  sed -zE 's@/\*([^*]|\*+[^*/])*\*+/@@g' "$here"/../../abi/octkeep/{octkeep,general}.h |
    sed 's/ *$//; /^$/d; /^#include <octkeep/d'
}

case ${1:-} in
  print) declarations ;;
  write) declarations >"$here/baseline.abi" ;;
  compare) compare "$2" "$3" ;;
  *) exit 2 ;;
esac
