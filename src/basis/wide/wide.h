/* The arithmetic of single cells with AVX2, four points of a line at a time. Each function does the
 * operations of its plain namesake in the same order, so the bits do not depend on the processor.
 * It returns false, and does nothing, for sizes that it has no code for. */
#ifndef OCTKEEP_BASIS_WIDE_WIDE_H
#define OCTKEEP_BASIS_WIDE_WIDE_H

#include <stdbool.h>

#include "basis/tensor.h"

/* Makes one of the calls below if this build and this processor can. */
#ifdef OCTKEEP_X86_KERNELS
#define TRY_WIDE(call) (__builtin_cpu_supports("avx2") && (call))
#else
#define TRY_WIDE(call) (sizeof(call) == 0)
#endif

bool wide_tensor_apply(const Tensor *tensor, const double *in, double *out);

/* Of a map into as many dimensions as it has. `values` is the tensor power of the map's basis at
 * the points, `slopes` the derivative of one factor, and `points` all x, all y and all z. */
bool wide_jacobians(const Tensor *values, const double *slopes, const double *points,
                    double *jacobians);

#endif
