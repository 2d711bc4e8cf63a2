/* Finds what has been made for a pair of numbers. */
#ifndef OCTKEEP_GENERAL_CACHE_H
#define OCTKEEP_GENERAL_CACHE_H

#include "core/pool.h"

/* Starts zeroed. */
typedef struct {
  size_t count, capacity;
  struct CacheEntry {
    uint64_t key;
    void *item;
  } * entries;
} Cache;

/* Returns the item's place, which holds NULL if it is new; or NULL on failure. */
void **cache_find(Pool *pool, Cache *cache, size_t first, size_t second);

#endif
