/* Step 1: the old field's values at the new nodes, with the new constraints applied. */
#ifndef OCTKEEP_DEFECT_INJECT_H
#define OCTKEEP_DEFECT_INJECT_H

#include "correction/problem.h"
#include "defect/field.h"

/* Collective, and begins with `agree`. Fills `values`, a vector of the new space. A continuous
 * field is clipped to `bounds` before its constraints are applied. */
octkeep_status inject_field(Pool *pool, const Field *field, Bounds bounds, double *values);

#endif
