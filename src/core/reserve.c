#include "core/reserve.h"

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>

#define LEAST_BYTES ((size_t)1 << 15)
#define HUGE_PAGE ((size_t)1 << 21)
#define LINE ((size_t)64)

/* Lies one LINE before a block that is in use. */
typedef struct Extent {
  struct Extent *next; /* by address */
  char *end;
} Extent;

static struct {
  pthread_mutex_t lock;
  char *mapping, *start;
  size_t capacity, wanted_capacity;
  Extent *first;
} reserve = {.lock = PTHREAD_MUTEX_INITIALIZER};

static void unmap_if_outdated(void) {
  if (!reserve.mapping || reserve.first || reserve.capacity == reserve.wanted_capacity) return;
  munmap(reserve.mapping, reserve.capacity + HUGE_PAGE);
  reserve.mapping = reserve.start = NULL;
  reserve.capacity = 0;
}

static void map(void) {
  const size_t capacity = reserve.wanted_capacity;
  char *mapping =
      mmap(NULL, capacity + HUGE_PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapping == MAP_FAILED) return;
  reserve.mapping = mapping;
  reserve.start = mapping + (HUGE_PAGE - (uintptr_t)mapping % HUGE_PAGE) % HUGE_PAGE;
  reserve.capacity = capacity;
#ifdef MADV_HUGEPAGE
  madvise(reserve.start, capacity, MADV_HUGEPAGE);
#endif
}

/* The first gap that fits, so that the pages in use stay few. */
static void *carve(size_t bytes) {
  const size_t length = LINE + (bytes + LINE - 1) / LINE * LINE;
  char *gap = reserve.start;
  Extent **link = &reserve.first;
  for (; *link && (size_t)((char *)*link - gap) < length; link = &(*link)->next) gap = (*link)->end;
  if (!*link && (size_t)(reserve.start + reserve.capacity - gap) < length) return NULL;
  Extent *extent = (Extent *)gap;
  *extent = (Extent){*link, gap + length};
  *link = extent;
  return gap + LINE;
}

void reserve_set_capacity(size_t bytes) {
  pthread_mutex_lock(&reserve.lock);
  reserve.wanted_capacity = bytes;
  unmap_if_outdated();
  pthread_mutex_unlock(&reserve.lock);
}

void *reserve_allocate(size_t bytes) {
  if (bytes < LEAST_BYTES) return malloc(bytes);
  pthread_mutex_lock(&reserve.lock);
  if (!reserve.mapping && bytes < reserve.wanted_capacity) map();
  void *block = bytes < reserve.capacity ? carve(bytes) : NULL;
  pthread_mutex_unlock(&reserve.lock);
  return block ? block : malloc(bytes);
}

void reserve_release(void *block) {
  pthread_mutex_lock(&reserve.lock);
  const bool carved = (uintptr_t)block - (uintptr_t)reserve.start < reserve.capacity;
  if (carved) {
    Extent **link = &reserve.first;
    while ((char *)*link + LINE != block) link = &(*link)->next;
    *link = (*link)->next;
    unmap_if_outdated();
  }
  pthread_mutex_unlock(&reserve.lock);
  if (!carved) free(block);
}
