/* The memory that stays mapped between transfers, and that the table lends. */
#define SUITE "reserve"
#include <pthread.h>
#include <sys/mman.h>
#include <unistd.h>

#include "host/judge.h"

#define MEGABYTE ((size_t)1 << 20)

/* A new context reads the variable. */
static void set_reserve(int dimension, const char *megabytes) {
  setenv("OCTKEEP_RESERVE_MB", megabytes, 1);
  Host *host = host_new(small_setup(dimension, 0));
  host_add(host, Q(1), NULL);
  describe_old(host);
}

static bool is_resident(char *address) {
  unsigned char state = 0;
  const uintptr_t page = (uintptr_t)sysconf(_SC_PAGESIZE);
  return mincore(address - (uintptr_t)address % page, 1, &state) == 0 && (state & 1) != 0;
}

/* glibc's malloc would unmap a block of this size as it is freed. */
TEST(a_large_block_stays_mapped_until_the_reserve_is_turned_off) {
  const size_t bytes = 40 * MEGABYTE;
  set_reserve(dimension, "48");
  char *block = api->allocate_memory(bytes);
  if (!block) abort();
  char *middle = block + bytes / 2;
  *middle = 1;
  api->release_memory(block);
  EXPECT(is_resident(middle));
  char *again = api->allocate_memory(bytes);
  EXPECT(again == block);
  *middle = 2;
  set_reserve(dimension, "0");
  EXPECT(*middle == 2);
  api->release_memory(again);
  EXPECT(!is_resident(middle));
}

/* Returns NULL if every block has kept its contents. */
static void *churn(void *seed) {
  enum { BLOCKS = 24, ROUNDS = 400 };
  unsigned char *blocks[BLOCKS] = {NULL};
  size_t sizes[BLOCKS] = {0};
  const uint64_t own = *(const uint64_t *)seed;
  bool intact = true;
  for (int round = 0; round < ROUNDS + BLOCKS; round++) {
    const int b = round < ROUNDS ? pick(own, round, BLOCKS) : round - ROUNDS;
    const unsigned char mark = (unsigned char)(own * BLOCKS + b + 1);
    if (sizes[b])
      intact &= blocks[b][0] == mark && memcmp(blocks[b], blocks[b] + 1, sizes[b] - 1) == 0;
    api->release_memory(blocks[b]);
    if (round >= ROUNDS) continue;
    sizes[b] = 1 + pick(own + 2, round, 200000);
    blocks[b] = api->allocate_memory(sizes[b]);
    if (!blocks[b] || (uintptr_t)blocks[b] % _Alignof(max_align_t) != 0) return seed;
    memset(blocks[b], mark, sizes[b]);
  }
  return intact ? NULL : seed;
}

/* The threads hold about 5 MB between them, so the smaller reserve overflows. */
TEST(blocks_of_two_threads_never_overlap_in_a_reserve_that_is_full_or_not) {
  set_reserve(dimension, dimension == 2 ? "2" : "16");
  uint64_t seeds[2] = {0, 1};
  pthread_t thread;
  require(pthread_create(&thread, NULL, churn, &seeds[0]) == 0, "no thread");
  EXPECT(churn(&seeds[1]) == NULL);
  void *verdict = &thread;
  pthread_join(thread, &verdict);
  EXPECT(verdict == NULL);
}

TEST(a_transfer_gives_the_same_bits_with_no_reserve_a_full_one_and_a_dirty_one) {
  static const char *const sizes[] = {"0", "1", "16"};
  uint64_t expected = 0;
  for (int row = 0; row < COUNT(sizes); row++) {
    variant("%s MB", sizes[row]);
    const size_t mark = scratch_mark();
    set_reserve(dimension, sizes[row]);
    const size_t bytes = row == 1 ? MEGABYTE * 9 / 10 : 15 * MEGABYTE;
    void *dirt = api->allocate_memory(bytes);
    if (dirt) memset(dirt, 0xff, bytes);
    if (row != 1) api->release_memory(dirt);
    Host *host =
        rough_host((Setup){.domain.dimension = dimension, .level = dimension == 2 ? 5 : 3});
    const Field *field = host_add(host, Q(2), NULL);
    transfer(host, coarsen_some);
    if (row == 1) api->release_memory(dirt);
    if (row == 0) expected = fingerprint(&host->after);
    EXPECT(fingerprint(&host->after) == expected);
    if (row == 2) EXPECT_MASS(field);
    scratch_release(mark);
  }
}
