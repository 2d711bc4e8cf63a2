/* Runs the suite on every kernel that this processor has. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "suite.h"

static int passes, failures;

void expect_within(double error, double limit, const char *format, ...) {
  ++*(error <= limit ? &passes : &failures);
  if (error <= limit) return;
  va_list arguments;
  va_start(arguments, format);
  printf("FAILED  ");
  vprintf(format, arguments);
  printf(": off by %.1e\n", error);
  va_end(arguments);
}

double distance(size_t count, const double *got, const double *expected) {
  double worst = 0;
  for (size_t i = 0; i < count; ++i) {
    if (isnan(got[i] - expected[i])) return NAN;
    worst = fmax(worst, fabs(got[i] - expected[i]));
  }
  return worst == 0 ? 0 : worst / max_norm(count, expected);
}

static void *allocate(void *user, size_t bytes) {
  (void)user;
  void *block = malloc(bytes);
  if (!block) abort();
  return block;
}

static void release(void *user, void *block) { (void)user, free(block); }

int main(void) {
  Ranks ranks = {.size = 1};
  Heap heap = {.ranks = &ranks, .allocate = allocate, .release = release};
  Pool pool = {&heap, NULL};
  test_tables(&pool);
  test_powers(&pool);
  test_wide();
  for (KernelChoice choice = KERNEL_AVX512; choice <= KERNEL_REFERENCE; ++choice) {
    const Kernel *kernel = kernel_select(choice);
    if (!kernel) continue;
    printf("kernel %s\n", kernel->name);
    test_kernel(&pool, kernel);
  }
  printf("%d passed, %d failed\n", passes, failures);
  return failures > 0;
}
