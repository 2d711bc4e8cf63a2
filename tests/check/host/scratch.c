#include "scratch.h"

#include <stdlib.h>

typedef struct {
  void (*clean_up)(void *);
  void *object;
} Deferred;

static Deferred *stack;
static size_t depth, capacity;

void scratch_defer(void (*clean_up)(void *), void *object) {
  if (depth == capacity) {
    capacity = 2 * capacity + 256;
    Deferred *grown = realloc(stack, capacity * sizeof *stack);
    if (!grown) abort();
    stack = grown;
  }
  stack[depth++] = (Deferred){clean_up, object};
}

void *scratch(size_t count, size_t size) {
  void *block = calloc(count ? count : 1, size);
  if (!block) abort();
  scratch_defer(free, block);
  return block;
}

size_t scratch_mark(void) { return depth; }

void scratch_release(size_t mark) {
  while (depth > mark) {
    depth--;
    stack[depth].clean_up(stack[depth].object);
  }
}

uint64_t mix(uint64_t seed, uint64_t value) {
  uint64_t bits = (seed + 1) * 0x9e3779b97f4a7c15U + value;
  for (int round = 0; round < 3; round++) bits = (bits ^ (bits >> 31)) * 0xd6e8feb86659fd93U;
  return bits ^ (bits >> 32);
}

double uniform(uint64_t seed, uint64_t value) { return (double)(mix(seed, value) >> 11) * 0x1p-53; }

int pick(uint64_t seed, uint64_t value, int count) {
  return (int)(mix(seed, value) % (uint64_t)count);
}
