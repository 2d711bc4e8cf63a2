/* The mass operator on a region, matrix-free: expand the constraints, loop over cells, condense.
 *
 * It has a numbering of its own, in slots. The unknowns, or rows, come first: the owned free DoFs
 * of the region. Its ghosts and constrained DoFs follow. All other DoFs share one last slot, the
 * sink, which is zero when read and ignored when written. */
#ifndef OCTKEEP_TRANSFER_SYSTEM_H
#define OCTKEEP_TRANSFER_SYSTEM_H

#include "transfer/region.h"

/* Cells that take the same path through the kernel: the plain ones, then one for each rule. */
#define MAX_GROUPS (MAX_NODES + 1)

typedef struct {
  Pool pool;
  const Space *space;
  const Kernel *kernel;
  Region region;
  size_t rows, sink;
  int32_t *slots;    /* [DoF] */
  int32_t *row_dofs; /* [row] */
  Halo halo;
  RowBlocks constraints[MAX_STAGES];
  size_t group_count;
  CellBatches groups[MAX_GROUPS];
  double *x, *y; /* [slot] */

  double *inverse_diagonal;       /* [row]; 0 where the weight vanishes */
  double *moments[MAX_INTEGRALS]; /* [row]: what a unit of the DoF adds to each integral */
} System;

/* Collective. Builds the operator on system->region, in system->pool. */
octkeep_status system_build(Job *job, System *system);

/* Collective, on slot vectors. `constraints` may be NULL, for the ghost exchange alone. */
void system_expand(const System *system, const RowBlocks *constraints, double *x);
void system_condense(const System *system, const RowBlocks *constraints, double *y);

/* Collective, on row vectors; `out` may be `in`. */
void system_apply(const System *system, const double *in, double *out);

/* The same with the tensor power of a 1D `matrix` as the matrix of every cell. With no
 * `constraints`, the constrained DoFs count as zero. */
void system_apply_pattern(const System *system, const double *matrix, const RowBlocks *constraints,
                          const double *in, double *out);

#endif
