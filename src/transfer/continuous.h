/* The method for continuous fields, step by step. */
#ifndef OCTKEEP_TRANSFER_CONTINUOUS_H
#define OCTKEEP_TRANSFER_CONTINUOUS_H

#include "transfer/system.h"

/* The latest operator, which the next fields on the same space may be able to use. */
typedef struct {
  System system;
  bool reusable;
  size_t points;
} SystemCache;

/* Whether the field's operator depends on its space and its quadrature alone. */
static inline bool has_common_operator(const octkeep_field *field, const Measure *measure) {
  return basis_is_continuous(measure->basis) && field->scheme == OCTKEEP_SCHEME_CONSERVATIVE &&
         !measure_is_weighted(measure) && measure->count == 1;
}

/* Collective. Turns the injected field of each job into the result. If there are several, up to
 * MAX_WIDTH, they have one operator, one tolerance and one limit of iterations. */
octkeep_status correct_continuous(Job *jobs, size_t count, SystemCache *cache);

#endif
