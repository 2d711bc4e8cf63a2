/* The first half of step 4 for a whole batch: the rule of correction/displaced.h. */
#ifndef OCTKEEP_TRANSFER_SPREAD_H
#define OCTKEEP_TRANSFER_SPREAD_H

#include "transfer/limits.h"
#include "transfer/solver.h"

/* Collective, as the steps of steps.h. Leaves the solver with the true operator, and each request
 * with its scaling. The local scheme's continuous fields wait for their patches. */
octkeep_status step_spread(Pool *pool, Solver *solver, Batch batch, const Result *results,
                           const Walls *walls, Defect *defects, Limits *limits,
                           Correction *corrections);

#endif
