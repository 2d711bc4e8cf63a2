/* Operators on all the rows of a system that have one matrix in every cell, whatever its size. */
#ifndef OCTKEEP_TRANSFER_PATTERN_H
#define OCTKEEP_TRANSFER_PATTERN_H

#include "transfer/system.h"

/* Blocks are cut into cubes of 1, 2 or 4 cells a side, which the kernel takes as cells. */
#define CUBE_DEPTHS 3

typedef struct {
  const System *system;
  CellList cubes[CUBE_DEPTHS]; /* by depth */
  Workspace work;
  double *x, *y; /* [slot] */
} Pattern;

bool pattern_create(Pool *pool, const System *system, Pattern *pattern);

/* Collective. A cell's matrix is the tensor power of `matrix`. With NULL for `constraints`, the
 * constrained DoFs count as zero. `out` may be `in`. */
void pattern_apply(const Pattern *pattern, const double *matrix, const Bundles *constraints,
                   const double *in, double *out);

#endif
