/* The mass operator on a region, matrix-free: expand the constraints, loop over tiles, condense.
 *
 * It has a numbering of its own, in slots. The rows come first, which are the owned free DoFs of
 * the region: those inside blocks, and then the unknowns of CG. Its ghosts and constrained DoFs
 * follow. All other DoFs share one last slot, the sink, which is zero when read and ignored when
 * written.
 *
 * The slots from `inner` on are the outer ones. Tiles, constraints and the halo have no others, and
 * count them from 0. */
#ifndef OCTKEEP_TRANSFER_SYSTEM_H
#define OCTKEEP_TRANSFER_SYSTEM_H

#include "transfer/tiling.h"

/* The constraints of one stage. */
typedef struct {
  size_t count;
  const BundleList *lists;
} Bundles;

typedef struct {
  Pool pool;
  const Space *space;
  const Kernel *kernel;
  Region region;
  size_t inner, rows, sink;
  int32_t *slots;    /* [DoF] */
  int32_t *row_dofs; /* [row] */
  Halo halo;
  Bundles constraints[MAX_STAGES];
  size_t cell_list_count, block_list_count;
  CellList cell_lists[TILE_KINDS];
  BlockList block_lists[TILE_KINDS];
  size_t scratch_items;
  Workspace work; /* for one field */

  double *inverse_diagonal;       /* [row]; 0 where the weight vanishes */
  double *moments[MAX_INTEGRALS]; /* [row]: what a unit of the DoF adds to each integral */
} System;

/* Collective. Builds the operator on system->region, in system->pool. */
octkeep_status system_build(Job *job, System *system);

/* Two of its steps. The first turns the tiling's DoFs into outer slots. */
bool system_number_slots(Pool *temporary, const Job *job, System *system, Tiling *tiling);
void system_lay_out_constraints(System *system);

static inline size_t system_outer_count(const System *system) {
  return system->sink + 1 - system->inner;
}

/* Adds factor times a cell's values to a slot vector. */
static inline void system_scatter(const System *system, size_t cell, double factor,
                                  const double *values, double *vector) {
  const size_t size = system->space->basis->size;
  const int32_t *dofs = system->space->numbering.cell_dofs + cell * size;
  for (size_t i = 0; i < size; ++i) vector[system->slots[dofs[i]]] += factor * values[i];
}

/* The Schur complement for several fields at once, whose values lie side by side in each row. */
typedef struct {
  const System *system;
  Workspace work;
  Halo halo;
  double *x, *y; /* [outer slot][field] */
} Schur;

bool schur_create(Pool *pool, const System *system, size_t width, Schur *schur);

/* All that follows is collective. */

/* On the rows from `inner` on. `out` may be `in`. */
void schur_apply(const Schur *schur, const double *in, double *out);

/* On slot vectors. The first sets the other slots from the rows, and the second is its transpose.
 * With NULL for `constraints`, the constrained DoFs count as zero. */
void system_expand(const System *system, const Bundles *constraints, double *x);
void system_condense(const System *system, const Bundles *constraints, double *y);

/* Turns a right-hand side, a slot vector, into that of the Schur complement from `inner` on. With
 * the solution in the place of that, the second function completes it. */
void system_eliminate(const System *system, double *vector);
void system_substitute(const System *system, double *vector);

#endif
