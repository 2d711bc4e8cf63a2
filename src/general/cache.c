#include "general/cache.h"

#include "core/hash.h"

static struct CacheEntry *entry_of(const Cache *cache, uint64_t key) {
  for (size_t at = hash_bucket(key, cache->capacity);; ++at) {
    struct CacheEntry *entry = &cache->entries[at & (cache->capacity - 1)];
    if (entry->key == key || entry->key == 0) return entry;
  }
}

void **cache_find(Pool *pool, Cache *cache, size_t first, size_t second) {
  if (2 * cache->count >= cache->capacity) {
    Cache grown = {cache->count, size_max(2 * cache->capacity, 16), NULL};
    grown.entries = TAKE_ZEROED(pool, struct CacheEntry, grown.capacity);
    if (!grown.entries) return NULL;
    for (size_t i = 0; i < cache->capacity; ++i)
      if (cache->entries[i].key) *entry_of(&grown, cache->entries[i].key) = cache->entries[i];
    pool_drop(pool, cache->entries);
    *cache = grown;
  }
  const uint64_t key = (uint64_t)(first + 1) << 32 | second;
  struct CacheEntry *entry = entry_of(cache, key);
  cache->count += entry->key == 0;
  entry->key = key;
  return &entry->item;
}
