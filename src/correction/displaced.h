/* The first half of step 4: returns the mass that a change of weights has displaced.
 *
 * The solve mends the field's shape under the new weights. Where cells have changed shape, or a
 * density has changed, the old field's mass differs between the old weights and the new. If the
 * total weight has changed by dW, then the field's mean there times dW belongs to the whole patch,
 * and the field is scaled to bring it; or it is added along |u|, if the field's mass mostly
 * cancels. So a constant stays constant. The rest comes from the field's variation, and goes back
 * where that arose, as far as the field varies there. */
#ifndef OCTKEEP_CORRECTION_DISPLACED_H
#define OCTKEEP_CORRECTION_DISPLACED_H

#include "correction/patches.h"

/* Sums over the displaced cells of a patch, and then what the patch can take. */
enum {
  POOL_MASS,
  POOL_VOLUME,
  POOL_ABSOLUTE_VOLUME,
  POOL_MEAN, /* times the absolute volume */
  POOL_NOISE,
  POOL_NEAR,   /* the mass that the amplitudes add */
  POOL_SIGNED, /* the mass of u */
  POOL_FAR,    /* that of |u| */
  POOL_SUMS
};

void pool_add_cell(const Displaced *cell, double sums[POOL_SUMS]);

/* The mass that comes of the change of the total weight; 0 if that is round-off. */
double pool_volume_mass(const double sums[POOL_SUMS]);

/* The multiples of the amplitudes, of u and of |u| that bring all the mass but its round-off. */
typedef struct {
  double near, scale, far;
} Shares;

static inline bool shares_reach_far(Shares shares) { return shares.scale != 0 || shares.far != 0; }

Shares pool_shares(const double sums[POOL_SUMS]);

/* Collective. Adds to the correction, and sets its means. Sets its cut_off if the region is too
 * small. `injected` is by DoF. */
octkeep_status return_displaced_mass(Pool *pool, const MassOperator *op, const Patches *patches,
                                     const Defect *defect, const double *injected,
                                     Correction *correction);

#endif
