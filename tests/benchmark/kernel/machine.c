#include "machine.h"

#include <stdlib.h>

#include "core/clock.h"
#include "core/sum.h"

#define STREAM_LENGTH ((size_t)1 << 25)
#define CHAINS 12
#define CHAIN_LENGTH 1000000

double best_time(void (*work)(void *data), void *data) {
  double best = INFINITY;
  for (int repeat = 0; repeat < 7; ++repeat) {
    const double start = clock_now();
    work(data);
    best = smaller(best, clock_now() - start);
  }
  return best;
}

static void stream(void *data) {
  double *restrict a = data;
  const double *restrict b = a + STREAM_LENGTH;
  for (size_t i = 0; i < STREAM_LENGTH; ++i) a[i] += 0.5 * b[i];
}

double measure_bandwidth(void) {
  double *arrays = malloc(2 * STREAM_LENGTH * sizeof(double));
  if (!arrays) return 0;
  for (size_t i = 0; i < 2 * STREAM_LENGTH; ++i) arrays[i] = 1;
  const double seconds = best_time(stream, arrays);
  free(arrays);
  return 3 * sizeof(double) * (double)STREAM_LENGTH / seconds;
}

#define DEFINE_CHAINS(lanes)                                                      \
  static void chains_of_##lanes(void *data) {                                     \
    typedef double Vector __attribute__((vector_size((lanes) * sizeof(double)))); \
    double *value = data;                                                         \
    Vector chains[CHAINS];                                                        \
    for (int k = 0; k < CHAINS; ++k) chains[k] = (Vector){0} + *value * k;        \
    for (int step = 0; step < CHAIN_LENGTH; ++step)                               \
      for (int k = 0; k < CHAINS; ++k) chains[k] = chains[k] * 0.999 + 0.001;     \
    for (int k = 1; k < CHAINS; ++k) chains[0] += chains[k];                      \
    for (int lane = 0; lane < (lanes); ++lane) *value += chains[0][lane];         \
  }

DEFINE_CHAINS(2)
#ifdef __x86_64__
__attribute__((target("avx2,fma"))) DEFINE_CHAINS(4) __attribute__((target("avx512f")))
DEFINE_CHAINS(8)
#else
DEFINE_CHAINS(4)
DEFINE_CHAINS(8)
#endif

    double measure_peak(const Kernel *kernel) {
  const size_t lanes = size_max(kernel->lanes, 2);
  double value = 1;
  const double seconds = best_time(lanes == 8   ? chains_of_8
                                   : lanes == 4 ? chains_of_4
                                                : chains_of_2,
                                   &value);
  return 2.0 * CHAINS * CHAIN_LENGTH * (double)lanes / seconds;
}
