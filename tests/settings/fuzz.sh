#!/usr/bin/env bash
# Fuzzes the settings parser with libFuzzer, under AddressSanitizer and UBSan.
#
#   tests/settings/fuzz.sh [libFuzzer option...]     default: -max_total_time=60
#
# An input that breaks a property is written to corpus/, where the tests replay it.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
root=$here/../..
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

clang -g -O1 -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all \
  -I"$root/abi" -I"$root/src" -I"$root/plugin" "$here/fuzz.c" "$root"/plugin/settings*.c \
  -o "$scratch/fuzz"
mkdir "$scratch/new"
"$scratch/fuzz" -max_len=400 -verbosity=0 -print_final_stats=1 -artifact_prefix="$here/corpus/" \
  "${@:--max_total_time=60}" "$scratch/new" "$here/corpus"
