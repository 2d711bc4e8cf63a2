/* Right-hand sides on an octree besides the defect's own: see correction/directions.h. */
#ifndef OCTKEEP_DEFECT_LOADS_H
#define OCTKEEP_DEFECT_LOADS_H

#include "defect/field.h"

/* Each tree counts as a unit cube. */
static inline double nominal_volume(size_t dim, Key key) {
  return ldexp(1, -(int)dim * key_level(key));
}

/* A TestField. */
void test_field(Pool *pool, const Field *field, size_t k, bool nominal, const double *values,
                double *load);

/* Makes the defect's vectors anew, in the nominal weights. */
void make_defect_nominal(Pool *pool, const Field *field, const double *injected, Defect *defect);

#endif
