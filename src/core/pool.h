/* Memory. Every block belongs to a pool, and a pool's owner empties it on its one way out. */
#ifndef OCTKEEP_CORE_POOL_H
#define OCTKEEP_CORE_POOL_H

#include "core/ranks.h"

typedef struct {
  Ranks *ranks; /* hears of failures */
  void *(*allocate)(void *user, size_t bytes);
  void (*release)(void *user, void *block);
  void *user;
  size_t bytes, peak_bytes;
} Heap;

typedef struct {
  Heap *heap;
  struct Block *blocks;
} Pool;

static inline Pool pool_beside(const Pool *other) { return (Pool){other->heap, NULL}; }
static inline Ranks *pool_ranks(const Pool *pool) { return pool->heap->ranks; }

/* Aligned for any vector. Returns NULL, with the failure recorded, if there is no memory or the
 * rank has failed already: so one check serves a run of allocations. */
void *pool_take(Pool *pool, size_t count, size_t size);
void *pool_take_filled(Pool *pool, size_t count, size_t size, int byte);
#define TAKE(pool, type, count) ((type *)pool_take(pool, count, sizeof(type)))
#define TAKE_ZEROED(pool, type, count) ((type *)pool_take_filled(pool, count, sizeof(type), 0))

/* Returns a block with room for `count` items that begins with the contents of `data`, which it
 * replaces and which may be NULL. Grows by doubling. On failure, returns `data` as it was. */
void *pool_reserve(Pool *pool, void *data, size_t count, size_t size);

/* Replaces `data` by a copy of its first `bytes`, or on failure returns it as it was. */
void *pool_shrink(Pool *pool, void *data, size_t bytes);

void pool_drop(Pool *pool, void *data);
void pool_empty(Pool *pool);

#endif
