#!/usr/bin/env bash
# A plugin accepts a host of its own family of MPI under any name, and refuses all others.
# Usage: families.sh MPICC..., one for each family
# shellcheck source=tests/support/harness.sh
source "$(dirname "$0")/../support/harness.sh"
root=$(cd "$(dirname "$0")/../.." && pwd)
here=$root/tests/loading/families
incompatible=8
cd "$scratch" || exit

# build NAME MPICC
build() {
  "$2" "$here/host.c" -ldl -o "host-$1" &&
    "$2" -shared -fPIC -Wl,--no-as-needed "$here/vendor.c" -o "vendor-$1.so" &&
    "$2" -shared -fPIC -D_GNU_SOURCE -Wall -Werror -I"$root"/{abi,src} "$here/module.c" \
      "$root"/plugin/{host_mpi,threads}.c "$root/src/core/ranks.c" -ldl -lm -o "module-$1.so"
}
# run HOST MODULE [NAME=value]
run() { timeout 120 env "${@:3}" "./host-$1" "./module-$2.so"; }

for mpicc in "$@"; do
  check "the check of the host's MPI compiles with ${mpicc##*/}" build "${mpicc##*/}" "$mpicc"
done
for host in "${@##*/}"; do
  for module in "${@##*/}"; do
    status=$incompatible text="but the plugin was built with" verb=refuses
    [[ $host != "$module" ]] || status=0 text="joined 1 rank" verb=accepts
    check "a plugin of $module $verb a host of $host" prints $status "$text" -- run "$host" "$module"
    check "and so it does under a vendor's name" \
      prints $status "$text" -- run "$host" "$module" LD_PRELOAD="./vendor-$host.so"
  done
done
