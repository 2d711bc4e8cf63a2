/* Which rows of an operator are near each other. */
#ifndef OCTKEEP_BOUND_NEIGHBOURS_H
#define OCTKEEP_BOUND_NEIGHBOURS_H

#include "mass/stencil.h"

/* In cells. What finds no room this near is shared out over its patch. */
#define MAX_RADIUS 32

typedef struct {
  Stencil stencil;
  Bundles constraints[MAX_STAGES]; /* with the absolute values of the weights */
} Neighbours;

bool neighbours_create(Pool *pool, const MassOperator *op, Neighbours *neighbours);

/* Collective. out = S^radius in, where S averages over each cell. S is symmetric and nowhere
 * negative, and its powers fall off with distance like a Gaussian. `out` may be `in`. */
void neighbours_blur(const Neighbours *neighbours, int radius, const double *in, double *out);

#endif
