/* Preloaded into a process, this ends it with a failure if the arithmetic is not IEEE's. */
#include <stdio.h>
#include <stdlib.h>

#include "core/sum.h"

static volatile double zero = 0, one = 1, five = 5, least = DBL_MIN;

static void require(bool holds, const char *what) {
  if (!holds) {
    fprintf(stderr, "broken: %s\n", what);
    _Exit(EXIT_FAILURE);
  }
}

/* A destructor runs after any start-up code that the compiler has linked in. */
__attribute__((destructor)) static void probe(void) {
  Sum sum = {one, 0};
  sum_add(&sum, one * 0x1p-60);
  require(sum.high == 1 && sum.low == 0x1p-60, "the compensated sum");
  const double not_a_number = zero / zero;
  require(first_not_finite(1, &not_a_number, 1) == 0, "the check for NaN");
  require(!signbit(-zero + 0.0), "the sign of zero");
  require(five / 3 == 0x1.aaaaaaaaaaaabp0, "division");
  require(one / 10 == 0.1, "a constant");
  require(least / 4 * five > least, "subnormal numbers");
  require((long double)one + 0x1p-60L > 1 || LDBL_MANT_DIG == DBL_MANT_DIG, "long double");
}
