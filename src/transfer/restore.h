/* Step 4: puts back what the solve's tolerance, the region's edge and Dirichlet values left over.
 *
 * It adds the change that meets the integrals exactly and is least in the norm sum(D e^2 / |d|). So
 * the repair follows |d|, and stays where the mesh changed. */
#ifndef OCTKEEP_TRANSFER_RESTORE_H
#define OCTKEEP_TRANSFER_RESTORE_H

#include "transfer/patches.h"

/* Collective. The mass of each patch. */
octkeep_status restore_mass(Job *job, const System *system, const Patches *patches,
                            double *correction);

/* Collective. All the integrals at once, as far as they are independent. */
octkeep_status restore_invariants(const Job *job, const System *system, double *correction);

#endif
