/* Steps 0 to 4 of the method for a whole batch, but for spread.h; step 5 is in limits.h. These only
 * choose between the continuous and the discontinuous form of a step, loop over the fields and book
 * the time.
 *
 * All but step_project are collective. Every array has an entry for each field, and `pool` gets
 * what a step makes. */
#ifndef OCTKEEP_TRANSFER_STEPS_H
#define OCTKEEP_TRANSFER_STEPS_H

#include "correction/patches.h"
#include "transfer/solver.h"

void step_project(Batch batch);

/* Writes the results' values, without what the host changed at its walls, and makes `walls`. */
octkeep_status step_inject(Pool *pool, Batch batch, const Result *results, Walls *walls);

/* Makes `defects`. Then imposes that change, and reports its mass. */
octkeep_status step_defect(Pool *pool, Batch batch, const Result *results, const Walls *walls,
                           Defect *defects);

/* These two make and then improve `corrections`; step_restore also makes `patches`. A
 * discontinuous field has neither, and is corrected in its result. */
octkeep_status step_solve(Pool *pool, Solver *solver, Batch batch, const Result *results,
                          Defect *defects, Correction *corrections);
octkeep_status step_restore(Pool *pool, const MassOperator *op, Batch batch, const Result *results,
                            Defect *defects, Patches *patches, Correction *corrections);

/* Whether a failure on the operator's region can be mended by taking the whole mesh. */
static inline bool may_widen(const MassOperator *op, const Request *request) {
  return !is_local(request) && op->region.cells;
}

/* Whether there is a correction, on a region that was large enough for the solve. */
static inline bool is_usable(const MassOperator *op, const Request *request,
                             const Correction *correction) {
  return correction->vector && !(correction->cut_off && may_widen(op, request));
}

/* Adds the corrections to the results, checks their integrals, and writes the reports. */
octkeep_status conclude(const MassOperator *op, Batch batch, const Defect *defects,
                        const Correction *corrections, Result *results);

#endif
