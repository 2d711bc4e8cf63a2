#!/usr/bin/env bash
# Each flag that breaks the arithmetic is overridden by our build, and refused by any other.
# Usage: arithmetic.sh CC
# shellcheck source=tests/install/common.sh
source "$(dirname "$0")/common.sh"

# passes_probe OVERRIDE COMPILER FLAGS
passes_probe() {
  local folder=probe-${2##*/}
  cmake -S "$checkout/tests/install/arithmetic" -B "$folder" -DOVERRIDE="$1" -DCMAKE_C_COMPILER="$2" \
    -DCMAKE_C_FLAGS="-O2 $3" -DCMAKE_MODULE_LINKER_FLAGS="$3" &&
    cmake --build "$folder" --clean-first && env LD_PRELOAD="$scratch/$folder/libprobe.so" true
}
# is_refused COMPILER FLAGS
is_refused() {
  local flags
  read -ra flags <<<"$2"
  prints 1 "octkeep needs IEEE arithmetic" -- \
    "$1" -O2 "${flags[@]}" -fsyntax-only -I"$checkout/src" "$checkout/tests/install/arithmetic/probe.c"
}

for compiler in "$1" $(command -v clang); do
  flags=(-Ofast -ffast-math -ffinite-math-only -funsafe-math-optimizations -freciprocal-math
    -fno-signed-zeros '-fassociative-math -fno-signed-zeros -fno-trapping-math')
  macros=$("$compiler" -dM -E -x c /dev/null)
  if [[ $macros == *__clang__* ]]; then
    flags+=(-ffp-model=fast '-fno-honor-nans -fno-honor-infinities')
    [[ $macros == *__x86_64__* ]] || flags=(-Ofast -ffast-math -ffinite-math-only)
  else
    flags+=(-fsingle-precision-constant)
    [[ $macros != *__x86_64__* ]] || flags+=(-mfpmath=387)
  fi
  check "$compiler: the probe passes under plain flags" passes_probe OFF "$compiler" ''
  for flag in "${flags[@]}"; do
    check "$compiler: $flag is overridden" passes_probe ON "$compiler" "$flag"
    check "$compiler: where it is not, it is refused" is_refused "$compiler" "$flag"
  done
  if [[ ${flags[*]} == *387* ]]; then
    check "$compiler: -mpc64 would change the host's modes" \
      prints 1 "broken: long double" -- passes_probe OFF "$compiler" -mpc64
    check "$compiler: -mpc64 is dropped" passes_probe ON "$compiler" -mpc64
  fi
done
