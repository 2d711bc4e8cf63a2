/* What the plugin is judged by: integrals in long double, and a dense L2 projection. */
#ifndef CHECK_ORACLE_H
#define CHECK_ORACLE_H

#include "space.h"

/* Lattice coordinates. All zero means everywhere. A cell is inside if its centre is. */
typedef struct {
  double low[3], high[3];
} Region;

/* What multiplies a field under an integral. All zero means dx. */
typedef struct {
  Formula weight, factor;
  int degree;       /* of their product, in each coordinate */
  Solution density; /* on the same mesh as the field */
  int points;       /* Gauss points in each direction; default: enough to be exact */
  bool reference;   /* integrate over the lattice, ignoring the geometry */
  Region region;
  bool of_target; /* in add_load: the geometry and density are those of the target's mesh */
} Measure;

#define PLAIN ((Measure){.degree = 0})

bool region_has(const Region *region, Point point);

Real integral(Solution u, Measure measure);
Real absolute_integral(Solution u, Measure measure);
/* The L2 norm of u - exact. */
Real l2_error(Solution u, Formula exact);

/* Adds sign * (u, N_i) to sums[i] for each function of `target`, which may be on another mesh. */
void add_load(Solution u, Measure measure, const Space *target, Real sign, Real *sums);
/* One cell's mass matrix, `slots` by `slots`. */
void cell_mass_matrix(const Space *space, int cell, Measure measure, double *matrix);

/* The L2 projection of `old` onto a constrained space, by a dense Cholesky factorisation. Both
 * sides have the new mesh's measure. */
Solution project(Solution old, const Space *space, Measure measure);
/* The largest (old - new, N_i) over the largest (old, N_i): 0 for the projection. It needs no
 * matrix, so it serves where `project` would be too slow. */
Real galerkin_residual(Solution old, Solution new);
/* The sum of |(old - new, N_i)| under the new measure, over the sum of |(old, N_i)| under the old
 * measure less the same under the new. That is how far a result strays from the projection, in
 * units of the mass that a change of weights has displaced. 0 for the projection. */
Real stray(Solution old, Measure old_measure, Solution new, Measure new_measure);
/* A continuous field's values at the free nodes of another space. */
Solution inject(Solution old, const Space *space);
/* A formula at the nodes. With NULL, or for DGP, seeded noise about a mean of 1/2. */
Solution interpolate(const Space *space, Formula formula, uint64_t seed);

/* The largest difference of two solutions on equal spaces, over the largest value of the second. */
Real difference(Solution u, Solution reference);
double lowest(Solution u, bool free_only);
double highest(Solution u, bool free_only);

#endif
