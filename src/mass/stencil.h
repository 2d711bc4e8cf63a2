/* Which rows of an operator are neighbours, as a product with one matrix in every cell, whatever
 * the size of that cell. */
#ifndef OCTKEEP_MASS_STENCIL_H
#define OCTKEEP_MASS_STENCIL_H

#include "mass/operator.h"

/* Blocks are cut into cubes of 1, 2 or 4 cells a side, which the kernel takes as cells. */
#define CUBE_DEPTHS 3

typedef struct {
  const MassOperator *op;
  CellList cubes[CUBE_DEPTHS]; /* by depth */
  Workspace work;
  double *x, *y; /* [slot] */
} Stencil;

bool stencil_create(Pool *pool, const MassOperator *op, Stencil *stencil);

/* Collective. Each cell adds the mean of its values, over 2^dim, to each of its DoFs. `out` may be
 * `in`. */
void stencil_average(const Stencil *stencil, const Bundles *constraints, const double *in,
                     double *out);

/* Collective, for tensor-product cells. A cell's matrix is the tensor power of `matrix`. With NULL
 * for `constraints`, the constrained DoFs count as zero. `out` may be `in`. */
void stencil_apply(const Stencil *stencil, const double *matrix, const Bundles *constraints,
                   const double *in, double *out);

#endif
