/* Adds a correction to the injected field, and checks that it brings what was missing. */
#ifndef OCTKEEP_CORRECTION_UPDATE_H
#define OCTKEEP_CORRECTION_UPDATE_H

#include "correction/problem.h"

typedef struct {
  double mass;  /* of the result */
  size_t unmet; /* the first integral that is off by more than round-off, or their number */
} Update;

/* Collective. Changes the rows of `values`, which is by DoF; its other DoFs are then out of date.
 */
Update update_field(const MassOperator *op, const Balance *balance, const Correction *correction,
                    double *values);

#endif
