/* Step 3: M d = r, by CG with Jacobi. */
#ifndef OCTKEEP_TRANSFER_SOLVE_H
#define OCTKEEP_TRANSFER_SOLVE_H

#include "transfer/system.h"

/* Collective. Fills the rows of `correction`, a slot vector. *cut_off says whether it is still
 * above the tolerance where the region ends. */
octkeep_status solve_mass_system(Job *job, const System *system, const Defect *defect,
                                 double *correction, bool *cut_off);

#endif
