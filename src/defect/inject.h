/* Step 1: the old field's values at the new nodes. */
#ifndef OCTKEEP_DEFECT_INJECT_H
#define OCTKEEP_DEFECT_INJECT_H

#include "defect/field.h"

/* Collective, and does not agree. Fills `values`, a vector of the new space; of a continuous
 * field, the owned DoFs alone, before their constraints. */
void inject_field(Pool *pool, const Field *field, double *values);

/* Clears `is_witness` at each DoF that a changed cell has elsewhere than at a corner of both
 * meshes. See correction/walls.h. */
void doubt_new_nodes(const Field *field, uint8_t *is_witness);

#endif
