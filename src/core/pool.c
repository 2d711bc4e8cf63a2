#include "core/pool.h"

#include <string.h>

#define ALIGNMENT 64

/* Lies just before the data. */
typedef struct Block {
  struct Block *next;
  void *allocation;
  size_t bytes;
} Block;

static Block *block_of(void *data) { return (Block *)data - 1; }

void *pool_take(Pool *pool, size_t count, size_t size) {
  Heap *heap = pool->heap;
  if (failed(heap->ranks)) return NULL;
  char *allocation = NULL;
  size_t bytes = 0;
  if (!__builtin_mul_overflow(count, size, &bytes) && bytes < SIZE_MAX / 2)
    allocation = heap->allocate(heap->user, bytes + sizeof(Block) + ALIGNMENT - 1);
  if (!allocation) {
    fail(heap->ranks, OCTKEEP_ERROR_MEMORY,
         "there is no memory for %zu more bytes, with %zu in use. Free some or use more ranks, "
         "then repeat the call.",
         bytes, heap->bytes);
    return NULL;
  }
  char *data = allocation + sizeof(Block);
  data += (ALIGNMENT - (uintptr_t)data % ALIGNMENT) % ALIGNMENT;
  *block_of(data) = (Block){pool->blocks, allocation, bytes};
  pool->blocks = block_of(data);
  heap->bytes += bytes;
  heap->peak_bytes = size_max(heap->peak_bytes, heap->bytes);
  return data;
}

void *pool_take_filled(Pool *pool, size_t count, size_t size, int byte) {
  void *data = pool_take(pool, count, size);
  return data ? memset(data, byte, count * size) : NULL;
}

static void *move(Pool *pool, void *data, size_t kept, size_t count, size_t size) {
  void *moved = pool_take(pool, count, size);
  if (!moved) return data;
  memcpy(moved, data, kept);
  pool_drop(pool, data);
  return moved;
}

void *pool_reserve(Pool *pool, void *data, size_t count, size_t size) {
  if (!data) return pool_take(pool, count, size);
  const size_t bytes = block_of(data)->bytes;
  if (count * size <= bytes) return data;
  return move(pool, data, bytes, size_max(count, 2 * (bytes / size)), size);
}

void *pool_shrink(Pool *pool, void *data, size_t bytes) {
  return move(pool, data, bytes, bytes, 1);
}

static void release_first(Heap *heap, Block **list) {
  const Block block = **list;
  *list = block.next;
  heap->bytes -= block.bytes;
  heap->release(heap->user, block.allocation);
}

void pool_drop(Pool *pool, void *data) {
  if (!data) return;
  Block **link = &pool->blocks;
  while (*link != block_of(data)) link = &(*link)->next;
  release_first(pool->heap, link);
}

void pool_empty(Pool *pool) {
  while (pool->blocks) release_first(pool->heap, &pool->blocks);
}
