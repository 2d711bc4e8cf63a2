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
 * there is at least one. */
octkeep_status solver_prepare(Solver *solver, Batch batch, const Defect *defects);

#endif
