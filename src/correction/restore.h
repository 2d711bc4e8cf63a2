/* Step 4: puts back what the solve's tolerance, the region's edge and Dirichlet values left over.
 *
 * It adds the change that meets the integrals exactly and is least in the norm sum(D e^2 / |d|). So
 * the repair follows |d|, and stays where the mesh changed. */
#ifndef OCTKEEP_CORRECTION_RESTORE_H
#define OCTKEEP_CORRECTION_RESTORE_H

#include "correction/patches.h"

/* Collective. Keeps the mass of each patch; or all of the balance's integrals at once, as far as
 * they are independent. */
octkeep_status restore_integrals(Pool *pool, const MassOperator *op, const Patches *patches,
                                 const Balance *balance, Correction *correction);

#endif
