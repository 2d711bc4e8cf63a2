/* What the mass solves of one transfer share: the back end, the kernel and the latest operator. */
#ifndef OCTKEEP_TRANSFER_SOLVER_H
#define OCTKEEP_TRANSFER_SOLVER_H

#include "solver/backend.h"
#include "transfer/batch.h"

/* Starts zeroed but for the first two and op.pool, which its owner empties. */
typedef struct {
  const Backend *backend;
  const Kernel *kernel;
  MassOperator op;
  bool reusable; /* by other fields on its space with this many quadrature points */
  size_t points;
} Solver;

/* Collective. Makes solver->op the operator for those of the batch's defects that exist, of which
 * there is at least one. A nominal one is on the whole mesh. */
octkeep_status solver_prepare(Solver *solver, Batch batch, const Defect *defects, bool nominal);

/* Collective. Replaces a nominal operator by the true one, and takes the corrections to its rows.
 */
octkeep_status solver_leave_nominal(Pool *pool, Solver *solver, Batch batch,
                                    Correction *corrections);

#endif
