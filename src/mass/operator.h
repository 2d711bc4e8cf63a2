/* The mass operator on a region, matrix-free: expand the constraints, loop over cells and
 * blocks, condense.
 *
 * It has a numbering of its own, in slots. The rows come first, which are the owned free DoFs of
 * the region: those inside blocks, and then the unknowns of CG. Its ghosts and constrained DoFs
 * follow. All other DoFs share one last slot, the sink, which is zero when read and ignored when
 * written.
 *
 * The slots from `inner` on are the outer ones. Cells, blocks, constraints and the halo have no
 * others, and count them from 0. */
#ifndef OCTKEEP_MASS_OPERATOR_H
#define OCTKEEP_MASS_OPERATOR_H

#include "basis/kernel.h"
#include "core/balance.h"
#include "mass/region.h"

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
  /* Its weights are not the cells' own, but such as do not depend on the mesh: a cell's parts add
   * up to it, evenly. Its only moments are the masses in those weights. */
  bool is_nominal;
  size_t inner, rows, sink;
  int32_t *slots;    /* [DoF] */
  int32_t *row_dofs; /* [row] */
  Halo halo;
  Bundles constraints[MAX_STAGES];
  /* Cells or blocks that take the same path through the kernel form one list. */
  size_t cell_list_count, block_list_count;
  CellList *cell_lists;
  BlockList *block_lists;
  CellList *roots; /* [cell list], for rebase.h; NULL on all ranks or on none */
  size_t scratch_items;
  Workspace work; /* for one field */

  double *inverse_diagonal;       /* [row]; 0 where the weight vanishes */
  double *moments[MAX_INTEGRALS]; /* [row]: what a unit of the DoF adds to each integral */
} MassOperator;

static inline size_t operator_outer_count(const MassOperator *op) {
  return op->sink + 1 - op->inner;
}

/* Adds factor times a cell's values to a slot vector. */
static inline void operator_scatter(const MassOperator *op, size_t cell, double factor,
                                    const double *values, double *vector) {
  const size_t size = space_element(op->space, cell)->size;
  const int32_t *dofs = space_cell_dofs(op->space, cell);
  for (size_t i = 0; i < size; ++i) vector[op->slots[dofs[i]]] += factor * values[i];
}

/* The Schur complement for several fields at once, whose values lie side by side in each row. */
typedef struct {
  const MassOperator *op;
  Workspace work;
  Halo halo;
  double *x, *y; /* [outer slot][field] */
} Schur;

bool schur_create(Pool *pool, const MassOperator *op, size_t width, Schur *schur);

/* All that follows is collective. */

/* On the rows from `inner` on. `out` may be `in`. */
void schur_apply(const Schur *schur, const double *in, double *out);

/* On slot vectors. The first sets the other slots from the rows, and the second is its transpose.
 * With NULL for `constraints`, the constrained DoFs count as zero. */
void operator_expand(const MassOperator *op, const Bundles *constraints, double *x);
void operator_condense(const MassOperator *op, const Bundles *constraints, double *y);

/* Turns a right-hand side, a slot vector, into that of the Schur complement from `inner` on. With
 * the solution in the place of that, the second function completes it. */
void operator_eliminate(const MassOperator *op, double *vector);
void operator_substitute(const MassOperator *op, double *vector);

#endif
