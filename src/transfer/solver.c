#include "transfer/solver.h"

#include <string.h>

/* A cell has a defect if it has one in any field. NULL on failure. */
static const uint8_t *unite_changes(Pool *pool, size_t cell_count, size_t count,
                                    const Defect *defects) {
  uint8_t *changes = pool_take_filled(pool, cell_count, 1, CELL_IDENTICAL);
  for (size_t f = 0; changes && f < count; ++f) {
    const uint8_t *own = defects[f].changes;
    for (size_t cell = 0; defects[f].exists && cell < cell_count; ++cell)
      changes[cell] = own[cell] < changes[cell] ? own[cell] : changes[cell];
  }
  return changes;
}

/* With NULL for `changes`, on the whole mesh. */
static octkeep_status build_operator(Solver *solver, const Request *request, const uint8_t *changes,
                                     bool nominal) {
  MassOperator *op = &solver->op;
  const bool shareable = !nominal && has_common_operator(request);
  if ((changes || !op->region.cells) && shareable && solver->reusable &&
      op->space == request->space && solver->points == request->measure->points &&
      region_covers(pool_ranks(&op->pool), &op->region, request->space->numbering.cell_count,
                    changes))
    return OCTKEEP_OK;
  pool_empty(&op->pool);
  *op = (MassOperator){
      .pool = op->pool, .space = request->space, .kernel = solver->kernel, .is_nominal = nominal};
  solver->reusable = false;
  if (changes) {
    /* The defect itself reaches one cell past a change, where hanging nodes have moved. */
    const size_t layers = is_local(request)
                              ? (size_t)request->settings->layers - 1
                              : region_layers_for(request->space, request->settings->rtol);
    TRY(region_grow(&op->pool, request->space, changes, layers, !is_local(request), &op->region));
  }
  TRY(request->way->assemble(request->source, is_local(request), op));
  solver->reusable = shareable;
  solver->points = request->measure->points;
  return OCTKEEP_OK;
}

octkeep_status solver_prepare(Solver *solver, Batch batch, const Defect *defects, bool nominal) {
  for (size_t f = 0; f < batch.count; ++f)
    batch.whole_mesh |= defects[f].spreads && !is_local(&batch.requests[f]);
  if (batch.whole_mesh || nominal) return build_operator(solver, batch.requests, NULL, nominal);
  if (batch.count == 1) return build_operator(solver, batch.requests, defects->changes, false);
  Pool temporary = pool_beside(&solver->op.pool);
  const uint8_t *changes =
      unite_changes(&temporary, batch.requests->space->numbering.cell_count, batch.count, defects);
  octkeep_status status = agree(pool_ranks(&temporary));
  if (status == OCTKEEP_OK) status = build_operator(solver, batch.requests, changes, false);
  pool_empty(&temporary);
  return status;
}

octkeep_status solver_leave_nominal(Pool *pool, Solver *solver, Batch batch,
                                    Correction *corrections) {
  const MassOperator *op = &solver->op;
  int32_t *row_dofs = TAKE(pool, int32_t, op->rows);
  double *nominal = TAKE(pool, double, op->rows);
  if (nominal) memcpy(row_dofs, op->row_dofs, op->rows * sizeof(int32_t));
  TRY(agree(pool_ranks(pool)));
  TRY(build_operator(solver, batch.requests, NULL, false));
  for (size_t f = 0; f < batch.count; ++f) {
    double *vector = corrections[f].vector;
    if (vector) memcpy(nominal, vector, op->rows * sizeof(double));
    for (size_t row = 0; vector && row < op->rows; ++row)
      vector[op->slots[row_dofs[row]]] = nominal[row];
  }
  pool_drop(pool, nominal);
  pool_drop(pool, row_dofs);
  TIMER_LAP(batch.timer, system);
  return OCTKEEP_OK;
}
