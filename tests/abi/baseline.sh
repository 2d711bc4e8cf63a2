#!/usr/bin/env bash
# Compares the library's types with baseline.abi, or rewrites that file after a deliberate addition:
#
#   cmake --build build --target abi-baseline
#
# Usage: baseline.sh compare|write LIBOCTKEEP
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)

# Only what the export reaches and the public header defines, with no path or platform in it.
describe() {
  abidw --headers-dir "$here/../../abi" --drop-private-types \
    --exported-interfaces-only --no-corpus-path --no-comp-dir-path --no-show-locs --short-locs \
    --no-architecture --no-elf-needed --type-id-style hash "$1"
}

description=$(describe "$2")
if ! grep -q "<class-decl name='octkeep_field' .*size-in-bits" <<<"$description"; then
  echo "$2 has no debug information on the ABI's types." >&2
  exit 1
fi
case $1 in
  write) echo "$description" >"$here/baseline.abi" ;;
  compare)
    current=$(mktemp)
    trap 'rm -f "$current"' EXIT
    echo "$description" >"$current"
    abidiff --no-default-suppression "$here/baseline.abi" "$current"
    ;;
  *) exit 2 ;;
esac
