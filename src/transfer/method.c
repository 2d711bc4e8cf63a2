#include "transfer/method.h"

#include "transfer/limits.h"
#include "transfer/spread.h"
#include "transfer/steps.h"

static octkeep_status apply_method(Pool *pool, Solver *solver, Batch batch, Result *results) {
  Walls walls[MAX_BATCH];
  Defect defects[MAX_BATCH];
  Correction corrections[MAX_BATCH];
  Patches patches[MAX_BATCH];
  Limits limits;
  step_project(batch);
  TRY(step_inject(pool, batch, results, walls));
  TRY(step_defect(pool, batch, results, walls, defects));
  TRY(limits_prepare(pool, batch, results, walls, defects, &limits));
  TRY(step_solve(pool, solver, batch, results, defects, corrections));
  TRY(step_spread(pool, solver, batch, results, walls, defects, &limits, corrections));
  TRY(step_restore(pool, &solver->op, batch, results, defects, patches, corrections));
  TRY(step_bound(pool, &solver->op, batch, results, defects, patches, &limits, corrections));
  return conclude(&solver->op, batch, defects, corrections, results);
}

/* A field whose region proves too small starts again, on the whole mesh, and its group with it. */
octkeep_status transfer_batch(Solver *solver, Batch batch, const Result *results) {
  Request requests[MAX_BATCH];
  Result left[MAX_BATCH];
  for (size_t f = 0; f < batch.count; ++f) {
    requests[f] = batch.requests[f];
    left[f] = results[f];
  }
  for (batch.requests = requests; batch.count > 0; batch.whole_mesh = true) {
    Pool pool = pool_beside(&solver->op.pool);
    const octkeep_status status = apply_method(&pool, solver, batch, left);
    pool_empty(&pool);
    TRY(status);
    bool all_done = true;
    for (size_t f = 0; f < batch.count; ++f) all_done &= left[f].done;
    if (is_in_group(requests) && !all_done) continue;
    size_t count = 0;
    for (size_t f = 0; f < batch.count; ++f) {
      if (left[f].done) continue;
      requests[count] = requests[f];
      left[count++] = left[f];
    }
    batch.count = count;
  }
  return OCTKEEP_OK;
}
