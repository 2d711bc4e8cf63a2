# shellcheck shell=bash
# What examples/run.sh, tests/run.sh and .ci/run share. Source it from bash.
#
#   octkeep_root                                 the checkout
#   octkeep_install GROUP...                     installs what is missing of these groups
#   octkeep_has_mfem                             whether MFEM is here, or can be installed
#   octkeep_configure DIR [-DNAME=value...]      configures the build tree DIR
#   octkeep_build DIR [TARGET...]                builds these targets, or all
#   octkeep_test DIR [ctest option...]           runs tests, and ends with "N passed, N failed"
#   octkeep_mpirun DIR RANKS PROGRAM [ARG...]    runs under the mpirun that DIR was configured with
#   octkeep_jobs                                 prints how many jobs this machine can take

octkeep_root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

octkeep_install() { "$octkeep_root/cmake/install-dependencies.sh" "$@"; }

# Debian has it from release 13. apt's lists are there once octkeep_install has installed anything.
octkeep_has_mfem() {
  [[ -n ${MFEM_DIR:-} || $(LC_ALL=C apt-cache policy libmfem-dev 2>/dev/null) =~ Candidate:\ [0-9] ]]
}

# One job a core, but with 2 GB for each, which is what a deal.II source takes to compile.
octkeep_jobs() {
  local cores kilobytes
  if [[ -n ${CMAKE_BUILD_PARALLEL_LEVEL:-} ]]; then
    echo "$CMAKE_BUILD_PARALLEL_LEVEL"
    return
  fi
  cores=$(env -u OMP_NUM_THREADS nproc)
  kilobytes=$(sed -n 's/^MemTotal: *\([0-9]*\).*/\1/p' /proc/meminfo 2>/dev/null) || true
  local fit=$((${kilobytes:-0} / 1900000))
  echo $((fit < 1 ? 1 : fit < cores ? fit : cores))
}

# Quiet unless it fails.
octkeep_configure() {
  local directory=$1 output
  shift
  if [[ ! -f $directory/CMakeCache.txt ]] && command -v ninja >/dev/null; then
    set -- -G Ninja "$@"
  fi
  if ! output=$(cmake -S "$octkeep_root" -B "$directory" "$@" 2>&1); then
    echo "$output" >&2
    return 1
  fi
}

octkeep_build() {
  local directory=$1
  shift
  cmake --build "$directory" --parallel "$(octkeep_jobs)" --target "${@:-all}"
}

# For runs on one machine: allows root, and more ranks than cores without their spinning.
octkeep_mpirun() {
  local directory=$1 ranks=$2 mpirun options=()
  shift 2
  mpirun=$(sed -n 's/^MPIEXEC_EXECUTABLE:[A-Z]*=//p' "$directory/CMakeCache.txt")
  # As variables, these have other names in each release of Open MPI.
  [[ ! $("$mpirun" --version 2>&1) =~ Open\ MPI|OpenRTE ]] || options=(--oversubscribe --bind-to none)
  OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_mpi_yield_when_idle=1 \
    OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader OMPI_MCA_btl_vader_single_copy_mechanism=none \
    OMP_NUM_THREADS=1 "$mpirun" "${options[@]}" -n "$ranks" "$@"
}

# The closing line adds up those of the test programs. One that fails without counting a failure
# itself, as by a crash or a time-out, counts as one.
octkeep_test() {
  local log=$1/Testing/Temporary/LastTest.log status=0
  rm -f "$log"
  ctest --test-dir "$1" --parallel "$(octkeep_jobs)" --output-on-failure --no-tests=error "${@:2}" ||
    status=$?
  [[ -f $log ]] || log=/dev/null
  awk -v status=$status '
    /^[0-9]+\/[0-9]+ Test: / { counted = p = f = 0 }
    /^[0-9]+ passed, [0-9]+ failed/ { counted = 1; p = $1; f = $3 }
    /^Test Passed\.$/ { passed += counted ? p : 1; failed += f }
    /^Test Failed\.$/ { passed += p; failed += f ? f : 1 }
    END {
      if (status && !failed) failed = 1
      printf "%d passed, %d failed\n", passed, failed
      exit failed > 0
    }' "$log"
}
