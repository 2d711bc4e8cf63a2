/* The tests of src/basis/ alone. They call no MPI and link only the C library, so that they can be
 * cross-compiled and run on an emulator. */
#ifndef OCTKEEP_TESTS_BASIS_SUITE_H
#define OCTKEEP_TESTS_BASIS_SUITE_H

#include "basis/kernel.h"

/* One test, which fails unless error <= limit. The rest names it, as for printf. */
void expect_within(double error, double limit, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* The largest difference, over the largest expected value. NaN if any value is. */
double distance(size_t count, const double *got, const double *expected);

/* These leave the pool empty. */
void test_tables(Pool *pool);
void test_powers(Pool *pool);
void test_kernel(Pool *pool, const Kernel *kernel);

void test_wide(void);

#endif
