/* The integrals of a free energy f(phi) over this rank's cells. */
#ifndef DEMO_FREE_ENERGY_H
#define DEMO_FREE_ENERGY_H

#include "core/mesh.h"

/* Writes f (order 0), f' (1) or f'' (2) of `count` values; NaN outside f's domain. */
typedef void (*FreeEnergy)(int order, int count, const double *phi, double *result);

/* (1 - phi^2)^2 / 4 */
void double_well(int order, int count, const double *phi, double *result);

/* Adds `scale` times an integral to `result`. For order 0 that is the number (f(phi), 1), by the
 * element's fine rule; for 1, the load (f'(phi), v); and for 2, the matrix (f''(phi) u, v). */
void free_energy_add(const Mesh *mesh, FreeEnergy f, int order, double scale, const double *phi,
                     double *result);

#endif
