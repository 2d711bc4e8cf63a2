/* Step 5 for a continuous field or group: brings it into its set of states, with the same
 * integrals. */
#ifndef OCTKEEP_BOUND_CONTINUOUS_H
#define OCTKEEP_BOUND_CONTINUOUS_H

#include "correction/patches.h"
#include "states/set.h"

/* Marks the cells where the injected fields are outside the set as CELL_DEFECTIVE, so that the
 * region takes them in. Returns whether this rank has any. */
bool mark_cells_outside(Pool *pool, const StateSet *set, const Space *space,
                        const double *const *injected, uint8_t *changes);

typedef struct {
  const Space *space;
  const Balance *balance;
  const Patches *patches; /* the same for all of a group, but for their gaps */
  const double *injected; /* [DoF] */
  Correction *correction;
} BoundedField;

/* Collective. Turns the corrections of the set's fields into their results. `rtol` is the share of
 * the clipped mass that need not stay near. */
octkeep_status bound_continuous(Pool *pool, const MassOperator *op, const StateSet *set,
                                const BoundedField *fields, double rtol);

#endif
