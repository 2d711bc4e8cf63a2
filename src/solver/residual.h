/* The measure of a residual on which solver/backend.h sets its tolerance. A back end adds up this
 * rank's totals, sums them over the ranks, and has them measured. */
#ifndef OCTKEEP_SOLVER_RESIDUAL_H
#define OCTKEEP_SOLVER_RESIDUAL_H

#include "solver/backend.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Writes two totals a field: the squares of z = D^-1 r for all fields, then r for all. Stores z
 * too, unless that is NULL. */
void residual_add_up(const LinearProblem *problem, const double *r, double *z, double *totals);

/* NaN if a total is. */
double residual_measure(const LinearProblem *problem, const double *totals);

#ifdef __cplusplus
}
#endif

#endif
