#!/usr/bin/env bash
# Installs what is missing, builds in build/ and runs the tests. Ends with "N passed, N failed".
#
#   tests/run.sh [--no-dealii] [--no-mfem] [--build DIR] [-DNAME=value...] [ctest option...]
#
# For example, "tests/run.sh --no-dealii -L check" runs the Check suites alone. MFEM's tests run
# where the system has a package of it, or MFEM_DIR names its prefix.
set -euo pipefail
# shellcheck source=cmake/common.sh
source "$(dirname "$0")/../cmake/common.sh"

build=$octkeep_root/build
groups=(demo tests dealii)
cmake_options=(-DOCTKEEP_BUILD_TESTS=ON -DOCTKEEP_BUILD_DEMO=ON -DOCTKEEP_BUILD_DEALII=ON)
ctest_options=()
mfem=ON
while (($#)); do
  case $1 in
    -h | --help) sed -n '2,/^set/s/^# \?//p' "$0" && exit ;;
    --no-dealii) groups=(demo tests) cmake_options+=(-DOCTKEEP_BUILD_DEALII=OFF) ;;
    --no-mfem) mfem=OFF ;;
    --build) build=${2:?--build needs a folder} && shift ;;
    -D?*) cmake_options+=("$1") ;;
    *) ctest_options+=("$1") ;;
  esac
  shift
done

octkeep_install "${groups[@]}"
if [[ $mfem == ON ]] && ! octkeep_has_mfem; then
  echo "Skipping MFEM's tests: this system has no libmfem-dev, and MFEM_DIR is not set."
  mfem=OFF
fi
[[ $mfem == OFF ]] || octkeep_install mfem
octkeep_configure "$build" -DOCTKEEP_BUILD_MFEM=$mfem "${cmake_options[@]}"
octkeep_build "$build"
octkeep_test "$build" "${ctest_options[@]}"
