#!/usr/bin/env bash
# A moved prefix and a .deb, with their source and build trees gone.
# Usage: packages.sh WITH_DEMO SOLVER...
# shellcheck source=tests/install/common.sh
source "$(dirname "$0")/common.sh"
with_demo=$1
solvers=("${@:2}")

# With flags that a cluster may set for all builds, and that ours has to override.
install_and_pack() {
  local -x CFLAGS=-ffast-math CXXFLAGS=-ffinite-math-only
  copy_source source && build source build -DOCTKEEP_BUILD_DEMO="$with_demo" &&
    cmake --install build --prefix "$scratch/first" && mv first moved
}
pack() { (cd build && cpack -B "$scratch/packed") && dpkg-deb --extract packed/octkeep_*.deb unpacked; }

with_find_package() {
  rm -rf host && build consumer host -DCMAKE_PREFIX_PATH="$scratch/$1" && runs_from "$1" host/host
}
with_pkg_config() {
  local flags
  read -ra flags < <(PKG_CONFIG_PATH=$(dirname "$(find "$scratch/$1" -name octkeep.pc)") \
    pkg-config --cflags --libs octkeep)
  "$MPICC" consumer/minimal.c "${flags[@]}" "${p4est_flags[@]}" -lp4est -lsc -lm -o plain-host &&
    runs_from "$1" ./plain-host
}
# As UCX does, a preloaded library calls dlopen on the host's behalf, and has no run path.
with_wrapped_dlopen() {
  printf '%s\n' '#define _GNU_SOURCE' '#include <dlfcn.h>' 'void *dlopen(const char *file, int mode) {' \
    '  return ((void *(*)(const char *, int))dlsym(RTLD_NEXT, "dlopen"))(file, mode);' '}' |
    "$MPICC" -x c -O0 -shared -fPIC - -o wrapper.so &&
    LD_PRELOAD=$PWD/wrapper.so runs_from "$1" ./plain-host
}
# By the command in docs/abi.md.
with_fortran() {
  local -x PKG_CONFIG_PATH
  PKG_CONFIG_PATH=$(dirname "$(find "$scratch/$1" -name octkeep.pc)")
  cp "$checkout/examples/fortran/host.f90" . &&
    eval "$(sed -n "s|^mpifort |$MPIFORT |p" "$checkout/docs/abi.md")" &&
    has_masses "1/3 + 1/384" "1/3 + 1/384" ./a.out "$(find "$scratch/$1" -name liboctkeep.so)"
}
demo_runs_from() {
  uses "$1" "$module" on_ranks 2 "$1/bin/octkeep-demo" spinodal-2d --levels 3:4 --steps 2 \
    --output "$scratch/output" --overwrite
}
holds_no_old_path() { ! grep -rlE "$scratch/(first|build)" moved; }

check "the project builds and installs" install_and_pack
prefixes=(moved)
# A .deb can depend only on the system's own libraries.
if [[ -z ${TRILINOS_ROOT:-} ]] && command -v dpkg-shlibdeps >/dev/null; then
  check "CPack makes a .deb" pack
  check "the .deb depends on MPI and Trilinos" \
    prints 0 libopenmpi libtrilinos- -- dpkg-deb --field packed/octkeep_*.deb Depends
  prefixes+=(unpacked/usr)
fi
rm -rf source build packed
check "nothing installed names the build tree or the first prefix" holds_no_old_path

copy_consumer consumer "find_package(octkeep"
for prefix in "${prefixes[@]}"; do
  check "$prefix: a host built with find_package keeps its mass" with_find_package "$prefix"
  check "$prefix: a host built with pkg-config keeps its mass" with_pkg_config "$prefix"
  check "$prefix: it finds the plugin though dlopen is wrapped" with_wrapped_dlopen "$prefix"
  check "$prefix: so does a Fortran host, with the installed module" with_fortran "$prefix"
  OCTKEEP_SOLVER=${solvers[-1]} check "$prefix: so it does with ${solvers[-1]}" runs_from "$prefix" ./plain-host
  if [[ $with_demo == ON ]]; then
    check "$prefix: the demo finds the plugin beside it" demo_runs_from "$prefix"
  fi
done
