/* What steps 3 and 5 need from an octree, for a discontinuous field. */
#ifndef OCTKEEP_DEFECT_DISCONTINUOUS_H
#define OCTKEEP_DEFECT_DISCONTINUOUS_H

#include "defect/defect.h"

/* Adds M^-1 r in each cell that has a defect, and updates its mass. */
void solve_leaves(Pool *pool, const Field *field, Defect *defect, double *values);

/* Adds to `gaps` what the children of a split cell must trade to have means within bounds. */
void trade_between_siblings(Pool *pool, const Field *field, Bounds bounds, double *gaps);

#endif
