/* Step 3 on an octree, for a discontinuous field. */
#ifndef OCTKEEP_DEFECT_DISCONTINUOUS_H
#define OCTKEEP_DEFECT_DISCONTINUOUS_H

#include "defect/defect.h"

/* Adds M^-1 r in each cell that has a defect, and updates its mass. */
void solve_leaves(Pool *pool, const Field *field, Defect *defect, double *values);

#endif
