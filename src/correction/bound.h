/* Step 5, on request: clips the field to its bounds, and gives the mass that this takes or adds to
 * the nearest DoFs that have room. */
#ifndef OCTKEEP_CORRECTION_BOUND_H
#define OCTKEEP_CORRECTION_BOUND_H

#include "correction/patches.h"

/* Marks the cells where the injected field is out of bounds at a free DoF as CELL_DEFECTIVE, so
 * that the region takes them in. Returns whether this rank has any. */
bool mark_cells_out_of_bounds(SpaceVector injected, Bounds bounds, uint8_t *changes);

typedef struct {
  const Balance *balance;
  Bounds bounds;
  double largest;         /* absolute old value */
  double rtol;            /* the share of the clipped mass that need not stay near */
  const double *injected; /* [DoF] */
} BoundedField;

/* Collective. Turns the correction into the result. */
octkeep_status enforce_bounds(Pool *pool, const MassOperator *op, const Patches *patches,
                              BoundedField field, Correction *correction);

#endif
