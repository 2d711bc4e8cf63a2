#!/usr/bin/env bash
# Holds the source tree to the layers of docs/architecture.md. Usage: structure.sh CHECKOUT
# shellcheck source=tests/support/harness.sh
source "$(dirname "$0")/../support/harness.sh"
root=$1

# From the bottom up. A folder may include from those before it, so there can be no cycle.
layers=(core solver basis forest quadrature space mass mass/octree correction discontinuous
  states bound defect general transfer)

sources() { (cd "$1" && find "${@:2}" -name '*.[ch]' -o -name '*.[ch]pp' | sort); }
includes() { sed -n 's/^ *# *include *"\(.*\)".*/\1/p' "$1"; }

# Sets `layer` to the place in `layers` of a path below src/, or to -1.
find_layer() {
  local i
  layer=-1
  for i in "${!layers[@]}"; do
    [[ $1 != "${layers[i]}"/* ]] || layer=$i
  done
}

includes_only_downwards() {
  local file header own status=0
  for file in $(sources "$1/src" .); do
    find_layer "${file#./}"
    own=$layer
    ((own >= 0)) || { echo "src/$file is in no layer" && status=1; }
    for header in $(includes "$1/src/$file"); do
      find_layer "$header"
      ((layer >= 0 && layer <= own)) || { echo "src/$file includes $header" && status=1; }
    done
  done
  return $status
}

# Follows the includes of the correction and of the operator's general part to their ends.
correction_sees_no_mesh() {
  local queue file status=0
  local -A seen=()
  mapfile -t queue < <(sources "$1/src" correction bound mass -maxdepth 1)
  while ((${#queue[@]})); do
    file=${queue[0]}
    queue=("${queue[@]:1}")
    [[ -z ${seen[$file]:-} ]] || continue
    seen[$file]=1
    [[ $file != forest/* ]] || { echo "the correction reaches $file" && status=1; }
    mapfile -t -O "${#queue[@]}" queue < <(includes "$1/src/$file")
  done
  return $status
}

opens_with_its_job() {
  local file status=0
  for file in $(sources "$1" src plugin abi); do
    [[ $(head -c 2 "$1/$file") == /[/*] ]] && continue
    [[ $file != *.h && -f $1/${file%.*}.h ]] || { echo "$file does not say its job" && status=1; }
  done
  return $status
}

# notices FILE LINE CHECK: the check fails on a copy of the tree in which FILE begins with LINE.
notices() {
  rm -rf "$scratch/copy" && mkdir "$scratch/copy" && cp -r "$root"/{src,plugin,abi} "$scratch/copy"
  sed -i "1i $2" "$scratch/copy/$1" && ! "$3" "$scratch/copy"
}

check "no folder includes upwards or in a cycle" includes_only_downwards "$root"
check "the correction includes nothing of the forest" correction_sees_no_mesh "$root"
check "every file opens with its job, or has a header that does" opens_with_its_job "$root"
check "an upward include is noticed" \
  notices src/mass/region.c '#include "defect/field.h"' includes_only_downwards
check "an indirect include of the forest is noticed" \
  notices src/space/space.h '#include "forest/key.h"' correction_sees_no_mesh
check "a file without a job is noticed" notices src/core/sum.h '#pragma once' opens_with_its_job
