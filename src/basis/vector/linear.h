/* The Schur complement of small blocks of degree 1, as straight code for each shape. These have
 * most of the nodes along a curved front, and too few each to pay for the loops and tables of
 * blocks.c. */
#ifndef OCTKEEP_BASIS_VECTOR_LINEAR_H
#define OCTKEEP_BASIS_VECTOR_LINEAR_H

#include "basis/vector/lanes.h"

#define find_linear NAME_FOR(find_linear, KERNEL_SET)

typedef struct Linear {
  /* Sets the outer nodes of `out`, for cells of volume 1. NULL if the block is of no such shape. */
  void (*multiply)(const struct Linear *linear, const Vector *in, Vector *out);
  double e[3][2], b[3][2]; /* [direction]: the first row of E, and of B's ends, both scaled */
} Linear;

Linear find_linear(const Block *block);

#endif
