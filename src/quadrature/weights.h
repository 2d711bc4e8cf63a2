/* A cell's weight times its Jacobian, at its quadrature points, where that vanishes or is negative.
 */
#ifndef OCTKEEP_QUADRATURE_WEIGHTS_H
#define OCTKEEP_QUADRATURE_WEIGHTS_H

#include "quadrature/measure.h"

/* By more than `noise` of the largest. */
bool weights_are_negative(size_t count, const double *weights, double noise);

/* Records the failure. */
void refuse_negative_weight(Ranks *ranks, const Measure *measure, bool by_density);

/* A weight that vanishes on part of a cell makes its mass matrix singular, and one that is negative
 * makes it indefinite. The projection takes any positive weight, if both sides have the same.
 * Returns what to add at every point for that, which is 0 in most cells. Masses keep the true one.
 */
double weights_lift(size_t count, const double *weights);

/* Multiplies `values` by weights + lift. Returns their integral under the true weights. */
double weigh_lifted(size_t count, const double *rule, const double *weights, double lift,
                    double *values);

#endif
