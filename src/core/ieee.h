/* Refuses a compiler that is set to break IEEE arithmetic, on which the compensated sums and the
 * checks for NaN rely. cmake/OctkeepArithmetic.cmake overrides such flags; this catches those that
 * come after it, and other build systems. */
#ifndef OCTKEEP_CORE_IEEE_H
#define OCTKEEP_CORE_IEEE_H

#include <assert.h>
#include <float.h>

#if defined(__FAST_MATH__) || __FINITE_MATH_ONLY__ || defined(__ASSOCIATIVE_MATH__) || \
    defined(__RECIPROCAL_MATH__) || defined(__NO_SIGNED_ZEROS__)
#error "octkeep needs IEEE arithmetic: build it without -Ofast, -ffast-math or any part of them."
#endif

/* Clang has no macro for most parts of -ffast-math, but refuses this pragma under them. */
#if defined(__clang__) && __clang_major__ >= 11 && defined(__x86_64__)
#pragma float_control(except, on, push) /* octkeep needs IEEE arithmetic: no fast math */
#pragma float_control(pop)
#endif

#if FLT_EVAL_METHOD < 0 || FLT_EVAL_METHOD == 2
#error "octkeep needs IEEE arithmetic with no excess precision: build it with -msse2 -mfpmath=sse."
#endif

#if defined(__x86_64__) && LDBL_MANT_DIG != 64
#error "octkeep needs IEEE arithmetic with the C library's long double: drop -mlong-double-*."
#endif

static_assert(sizeof(0.1) == sizeof(double),
              "octkeep needs IEEE arithmetic: build it without -fsingle-precision-constant.");

#endif
