#!/usr/bin/env bash
# Checks that the deal.II example and its stock twin differ in two lines, that only the twin
# drifts, and that the code in docs/dealii.md builds.
# Usage: example.sh SOURCE_DIR BUILD_DIR STOCK_SOURCE DEAL_II_CONFIG_DIR CXX
# shellcheck source=tests/support/harness.sh
source "$(dirname "$0")/../support/harness.sh"
root=$1 build=$2 stock_source=$3 dealii=$4 compiler=$5
cd "$scratch" || exit

two_lines_differ() {
  local changed
  changed=$(diff "$root/examples/dealii/front.cpp" "$stock_source" | grep '^[<>]')
  [[ $(wc -l <<<"$changed") -eq 4 && $(grep -cE '#include|SolutionTransfer' <<<"$changed") -eq 4 ]]
}

# drift_is PROGRAM CONDITION: the condition holds for d, the size of the last drift it prints.
drift_is() {
  on_ranks 2 "$build/bin/$1" | tee /dev/stderr |
    awk "/drift/ { d = \$NF < 0 ? -\$NF : \$NF; n++; bad += /nan/ } END { exit !(n && !bad && $2) }"
}

samples_in() { awk "/^ *\`\`\`/ { inside = /$1/; next } inside && NF" "$root/docs/dealii.md"; }

documented_code_is_compiled() {
  local line missing=0
  while read -r line; do
    grep -rqF -- "$line" "$root/examples/dealii" "$root/tests/dealii" ||
      echo "$((++missing)). not compiled: $line"
  done < <(samples_in cpp)
  ((missing == 0))
}

# The program includes a light header of the adapter, since the whole takes a minute to compile. It
# calls deal.II, as otherwise GNU ld 2.47 searches for over ten minutes which of its libraries to drop.
# It names the compiler, since deal.II's own may be one that only its packager has.
documented_cmake_builds_a_host() {
  mkdir host && cat >host/CMakeLists.txt <<END
cmake_minimum_required(VERSION 3.21)
find_package(deal.II REQUIRED HINTS "$dealii")
deal_ii_initialize_cached_variables()
project(host C CXX)
add_executable(my_program main.cpp)
$(samples_in cmake)
END
  cat >host/main.cpp <<END
#include <deal.II/base/multithread_info.h>
#include <octkeep/dealii/settings.hpp>
#include <octkeep/loader.h>
int main() {
  char message[256];
  return dealii::MultithreadInfo::n_cores() == 0 || !octkeep_load(nullptr, message, sizeof message);
}
END
  cmake --install "$build" --prefix prefix &&
    cmake -S host -B host/build -DCMAKE_PREFIX_PATH="$scratch/prefix" -DCMAKE_BUILD_TYPE=Release \
      -DCMAKE_CXX_COMPILER="$compiler" &&
    cmake --build host/build && host/build/my_program
}

check "the versions differ by the include and the type name" two_lines_differ
check "octkeep does not drift" drift_is dealii-front "d < 1e-14"
check "the stock class drifts" drift_is dealii-front-stock "d > 1e-4"
check "the documented code is compiled" documented_code_is_compiled
check "the documented CMake lines build a host against an installation" documented_cmake_builds_a_host
