/* A field's weight and its integrals on single cells, in the general way in. */
#ifndef OCTKEEP_GENERAL_WEIGHER_H
#define OCTKEEP_GENERAL_WEIGHER_H

#include "general/field.h"

/* Which cell's weight is meant. */
typedef struct {
  size_t cell; /* the host's */
  bool is_old; /* that cell */
  /* For a kept cell's old weight, which has the new cell's shape: 1 + the old cell; otherwise 0. */
  size_t kept_from;
} Place;

/* A field's weight on the cell last entered. */
typedef struct {
  const GeneralField *field;
  Ranks *ranks;
  const PointSet *set;
  double *weights;   /* [point], times the Jacobian */
  double *positions; /* [point][3] */
  bool function_is_negative;
  double *without_density; /* [point], if there is one */
  double *at_points, *density, *scratch;
} Weigher;

bool weigher_create(Pool *pool, const GeneralField *field, Weigher *weigher);

/* `set` may be NULL after a failure. */
bool weigher_enter(Weigher *weigher, Place place, const PointSet *set);

/* The old weight on a part of a split cell: see parts.h. `set` is the part's rule, placed. */
bool weigher_enter_part(Weigher *weigher, const octkeep_overlap *overlap, const PointSet *set);

/* Invariant k at point q of the cell last entered; 1 for k = 0. */
static inline double weigher_invariant(const Weigher *weigher, size_t k, size_t q) {
  const Measure *measure = weigher->field->measure;
  return k ? measure_call(weigher->ranks, measure, &measure->invariants[k],
                          weigher->positions + 3 * q)
           : 1;
}

/* Of coefficients `values`, whose element has `size` functions and is tabulated at those points. */
void weigher_integrate(Weigher *weigher, const Table *table, size_t size, const double *values,
                       Integrals *integrals);

/* The integrals of one component over a whole cell; integral 0 is its mass. Enters the cell unless
 * it is simple. */
bool integrate_cell(Weigher *weigher, Place place, const double *values, Integrals *integrals);

#endif
