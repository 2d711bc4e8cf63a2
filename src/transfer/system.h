/* The mass operator on a region, matrix-free: expand the constraints, loop over tiles, condense.
 *
 * It has a numbering of its own, in slots. The rows come first, which are the owned free DoFs of
 * the region: those inside blocks, and then the unknowns of CG. Its ghosts and constrained DoFs
 * follow. All other DoFs share one last slot, the sink, which is zero when read and ignored when
 * written. */
#ifndef OCTKEEP_TRANSFER_SYSTEM_H
#define OCTKEEP_TRANSFER_SYSTEM_H

#include "transfer/tiling.h"

/* The tiles of one kind. */
typedef struct {
  CellBatches cells;
  const BlockType *type;         /* NULL for single cells */
  const double *inverse_factors; /* of blocks */
} Group;

typedef struct {
  Pool pool;
  const Space *space;
  const Kernel *kernel;
  Region region;
  size_t inner, rows, sink;
  int32_t *slots;    /* [DoF] */
  int32_t *row_dofs; /* [row] */
  Halo halo;
  RowBundles constraints[MAX_STAGES];
  size_t group_count;
  Group groups[TILE_KINDS];
  double *x, *y; /* [slot] */

  double *inverse_diagonal;       /* [row]; 0 where the weight vanishes */
  double *moments[MAX_INTEGRALS]; /* [row]: what a unit of the DoF adds to each integral */
} System;

/* Collective. Builds the operator on system->region, in system->pool. */
octkeep_status system_build(Job *job, System *system);
void system_lay_out_constraints(System *system);

/* Adds factor times a cell's values to a slot vector. */
static inline void system_scatter(const System *system, size_t cell, double factor,
                                  const double *values, double *vector) {
  const size_t size = system->space->basis->size;
  const int32_t *dofs = system->space->numbering.cell_dofs + cell * size;
  for (size_t i = 0; i < size; ++i) vector[system->slots[dofs[i]]] += factor * values[i];
}

/* All that follows is collective. */

/* On a slot vector. `constraints` may be NULL, for the ghost exchange alone. */
void system_condense(const System *system, const RowBundles *constraints, double *y);

/* The Schur complement, on vectors of the rows from `inner` on. `out` may be `in`. */
void system_apply(const System *system, const double *in, double *out);

/* Turns a right-hand side, a slot vector, into that of the Schur complement, from `inner` on. */
void system_eliminate(const System *system, double *b);

/* Completes a solution, a slot vector, that is known from `inner` on. */
void system_substitute(const System *system, const double *b, double *solution);

/* An operator on all rows with the tensor power of a 1D `matrix` as the matrix of every cell. With
 * no `constraints`, the constrained DoFs count as zero. `out` may be `in`. */
void system_apply_pattern(const System *system, const double *matrix, const RowBundles *constraints,
                          const double *in, double *out);

#endif
