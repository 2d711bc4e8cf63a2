# shellcheck shell=bash
# Shared by the tests of installing, which build copies of the source in a scratch folder.
# shellcheck source=tests/support/harness.sh
source "$(dirname "${BASH_SOURCE[0]}")/../support/harness.sh"
checkout=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
cd "$scratch" || exit

# The consumer names p4est without a path. It gets a folder that holds no Trilinos beside it, with
# linker scripts that stand for whatever this p4est needs.
p4est_flags=()
if [[ -n ${P4EST_ROOT:-} ]]; then
  mkdir p4est && echo "INPUT($P4EST_LINK)" | tee p4est/lib{p4est,sc}.a >/dev/null
  find "$(dirname "${P4EST_LINK%% *}")" -regex '.*/lib\(p4est\|sc\)\(-.*so.*\|\.so\..*\)' -exec ln -s {} p4est \;
  p4est_flags=(-L"$scratch/p4est" "-Wl,-rpath,$scratch/p4est")
  export CPATH=$P4EST_INCLUDE${CPATH:+:$CPATH} LDFLAGS="${p4est_flags[*]} ${LDFLAGS:-}"
fi

# The solver module that a host is to load.
module='octkeep/[a-z]*\.so'

copy_source() {
  mkdir "$1" && cp -r "$checkout"/{CMakeLists.txt,abi,cmake,examples,plugin,src,tests} "$1"
}

# copy_consumer FOLDER WORD: a project of someone else's, around the minimal example. Its
# CMakeLists.txt is the manual's first block of CMake, and the one that has WORD.
copy_consumer() {
  mkdir "$1" && cp "$checkout/examples/minimal/minimal.c" "$1" &&
    awk -v word="$2" '/^```cmake/ { inside = 1; block = ""; next }
      inside && /^```/ { inside = 0; if (!blocks++ || index(block, word)) printf "%s", block }
      inside { block = block $0 "\n" }' "$checkout/docs/install.md" >"$1/CMakeLists.txt"
}

# build SOURCE BUILD [OPTION...], without optimisation, which would take most of the time.
build() {
  cmake -S "$1" -B "$2" -DCMAKE_BUILD_TYPE=None -DMPI_C_COMPILER="$MPICC" "${@:3}" &&
    cmake --build "$2"
}

# uses FOLDER FILE COMMAND...: the command succeeds, and each FILE that it loads lies in FOLDER.
uses() {
  local folder file=$2 loaded
  folder=$(realpath "$1")
  rm -f "$scratch"/trace.*
  LD_DEBUG=files LD_DEBUG_OUTPUT=$scratch/trace "${@:3}" || return
  loaded=$(sed -n "s|.*calling init: \(.*/$file\)$|\1|p" "$scratch"/trace.* | sort -u)
  echo "loaded: $loaded"
  [[ $loaded == "$folder"/* && $loaded != *$'\n'* ]]
}

# runs_from PREFIX HOST: a minimal host keeps its mass on two ranks, with the plugin in PREFIX.
runs_from() { uses "$1" "$module" minimal_keeps_mass on_ranks 2 "$2"; }
