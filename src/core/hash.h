/* Quick hashes, for tables that compare their keys in full. */
#ifndef OCTKEEP_CORE_HASH_H
#define OCTKEEP_CORE_HASH_H

#include <stdint.h>
#include <string.h>

static inline uint64_t hash_add(uint64_t hash, double value) {
  uint64_t bits = 0;
  memcpy(&bits, &value, sizeof bits);
  return 31 * hash + (bits ^ bits >> 29);
}

/* Fibonacci hashing. `count` is a power of two, up to 2^32. */
static inline size_t hash_bucket(uint64_t hash, size_t count) {
  hash = (hash ^ hash >> 32) * 0x9e3779b97f4a7c15U;
  return (size_t)((hash ^ hash >> 32) * 0x9e3779b97f4a7c15U >> 32) & (count - 1);
}

/* FNV-1a, from HASH_START. */
#define HASH_START 0xcbf29ce484222325U
static inline uint64_t hash_bytes(uint64_t hash, const void *data, size_t size) {
  for (size_t i = 0; i < size; ++i) hash = (hash ^ ((const uint8_t *)data)[i]) * 0x100000001b3U;
  return hash;
}

#endif
