/* A cell of the forest as one integer, which sorts in Morton order with ancestors first.
 *
 * A position counts cells of the finest possible level along the curve through all the trees. A
 * key is the position where the cell starts, followed by five bits of level. */
#ifndef OCTKEEP_FOREST_KEY_H
#define OCTKEEP_FOREST_KEY_H

#include "basis/basis.h"

__extension__ typedef unsigned __int128 Key;
typedef Key Position;

static inline int key_level(Key key) { return (int)(key & 31); }
static inline Position key_start(Key key) { return key >> 5; }
static inline Key key_at(Position start, int level) { return start << 5 | (unsigned)level; }

static inline int level_shift(size_t dim, int level) {
  return (int)dim * (OCTKEEP_MAX_LEVEL - level);
}

static inline Position key_end(size_t dim, Key key) {
  return key_start(key) + ((Position)1 << level_shift(dim, key_level(key)));
}

static inline Key key_child(size_t dim, Key parent, size_t child) {
  const int level = key_level(parent) + 1;
  return key_at(key_start(parent) + ((Position)child << level_shift(dim, level)), level);
}

static inline Key key_ancestor(size_t dim, Key key, int level) {
  const int shift = level_shift(dim, level);
  return key_at(key_start(key) >> shift << shift, level);
}

/* Where `key` lies in its ancestor of the given level. */
static inline Descendant key_place(size_t dim, Key key, int ancestor_level) {
  Descendant place = {key_level(key) - ancestor_level, {0, 0, 0}};
  Position path = key_start(key) >> level_shift(dim, key_level(key));
  for (int bit = 0; bit < place.depth; ++bit, path >>= dim)
    for (size_t d = 0; d < (dim == 2 ? 2 : 3); ++d)
      place.offset[d] |= (int32_t)((unsigned)path >> d & 1) << bit;
  return place;
}

/* Moves bit i to bit 2i, for 32 bits. */
static inline uint64_t spread_by_two(uint64_t x) {
  x = (x | x << 16) & 0x0000ffff0000ffffU;
  x = (x | x << 8) & 0x00ff00ff00ff00ffU;
  x = (x | x << 4) & 0x0f0f0f0f0f0f0f0fU;
  x = (x | x << 2) & 0x3333333333333333U;
  return (x | x << 1) & 0x5555555555555555U;
}

/* Moves bit i to bit 3i, for 16 bits. */
static inline uint64_t spread_by_three(uint64_t x) {
  x = (x | x << 16) & 0x0000ff0000ffU;
  x = (x | x << 8) & 0x00f00f00f00fU;
  x = (x | x << 4) & 0x0c30c30c30c3U;
  return (x | x << 2) & 0x249249249249U;
}

static inline uint64_t interleave_three(const int32_t x[3], int shift) {
  uint64_t bits = 0;
  for (int d = 0; d < 3; ++d) bits |= spread_by_three((uint64_t)(x[d] >> shift & 0xffff)) << d;
  return bits;
}

static inline Key key_of_leaf(size_t dim, const octkeep_leaf *leaf) {
  Position path =
      dim == 2 ? spread_by_two((uint64_t)leaf->x[0]) | spread_by_two((uint64_t)leaf->x[1]) << 1
               : interleave_three(leaf->x, 0);
  if (dim == 3 && leaf->level > 16) path |= (Position)interleave_three(leaf->x, 16) << 48;
  const Position tree = (Position)(uint32_t)leaf->tree << level_shift(dim, 0);
  return key_at(tree | path << level_shift(dim, leaf->level), leaf->level);
}

/* The index of the first key that is not less than `key`. */
static inline size_t key_search(size_t count, const Key *keys, Key key) {
  size_t low = 0;
  while (count > 0) {
    const size_t half = count / 2;
    if (keys[low + half] < key) {
      low += half + 1;
      count -= half + 1;
    } else {
      count = half;
    }
  }
  return low;
}

/* The same, and quick if that index is a little after `hint`, which is at most `count`. */
static inline size_t key_search_from(size_t count, const Key *keys, Key key, size_t hint) {
  if (hint > 0 && keys[hint - 1] >= key) return key_search(hint, keys, key);
  size_t step = 8;
  for (; step < count - hint && keys[hint + step] < key; step *= 2) hint += step;
  const size_t end = step < count - hint ? hint + step : count;
  if (step > 8) return hint + key_search(end - hint, keys + hint, key);
  while (hint < end && keys[hint] < key) ++hint;
  return hint;
}

#endif
