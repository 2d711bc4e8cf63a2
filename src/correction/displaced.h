/* The first half of step 4: returns the mass that new weights or a wall's new trace have displaced.
 *
 * With v the projected field, M the old mass and f either v or 1, the result is
 *
 *     u = v + phi (M - int v) / int phi,
 *
 * where phi is f, or its projection onto the functions that meet the constraints with no offsets.
 * Scaling and shifting commute with the transfer, so the field's shape evolves as if nothing were
 * added, and a field that no equation moves stands still. docs/method.md has the argument. Here are
 * the amounts; directions.h makes phi, and discontinuous/restore.c applies the rule to cells. */
#ifndef OCTKEEP_CORRECTION_DISPLACED_H
#define OCTKEEP_CORRECTION_DISPLACED_H

#include "correction/patches.h"

/* Whether a multiple of a function can take mass without being magnified. The projection of a layer
 * that is thinner than the wall's cells has a mass of over half its `magnitude`. */
static inline bool holds_mass(double mass, double magnitude) { return 4 * fabs(mass) > magnitude; }

/* Functions by DoF, one for each integral. */
typedef struct {
  size_t count;
  double *vectors[MAX_INTEGRALS];
  bool scales[MAX_INTEGRALS];    /* its f is v, and not 1 */
  bool has_layer[MAX_INTEGRALS]; /* it is not f itself */
} Directions;

/* All that follows is collective, and works on the correction's rows. Coupled fields have
 * `components` above 1, and integral c is the mass of every such DoF from number c on. */

double added_mass(const MassOperator *op, const double *correction);

/* Whether more mass is missing than the solve's tolerance explains. */
bool lacks_mass(const MassOperator *op, const Defect *defect, size_t components, double rtol,
                const double *correction);

/* Adds the multiples that close the gaps, as far as the integrals are independent. Returns the
 * first. */
double add_directions(const MassOperator *op, const Directions *directions, const double *gaps,
                      double *correction);

/* Gives the defect's momenta to the cells whose density has changed, in proportion to their shares.
 * No value moves by more than about twice the field's variation over those cells. */
octkeep_status return_momentum(Pool *pool, const MassOperator *op, const Defect *defect,
                               size_t components, double *correction);

/* For the local scheme: the rule on each patch, with phi = f on its rows. Sets the correction's
 * means. `injected` is by DoF. */
octkeep_status return_to_patches(Pool *pool, const MassOperator *op, const Patches *patches,
                                 bool may_scale, const double *injected, Correction *correction);

#endif
