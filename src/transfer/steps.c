#include "transfer/steps.h"

#include "correction/restore.h"
#include "correction/solve.h"
#include "discontinuous/steps.h"

void step_project(Batch batch) {
  for (const Request *request = batch.requests; request < batch.requests + batch.count; ++request)
    if (!is_injected(request) && request->way->project) request->way->project(request->source);
  TIMER_LAP(batch.timer, defect);
}

/* For a field that stays injected, bounds can only clip. */
octkeep_status step_inject(Pool *pool, Batch batch, const Result *results) {
  for (size_t f = 0; f < batch.count; ++f) {
    const Request *request = &batch.requests[f];
    double *values = results[f].values;
    TRY(request->way->inject(pool, request->source, values));
    if (!is_continuous(request)) continue;
    const size_t owned = request->space->numbering.identities.owned_count;
    const Bounds bounds = bounds_of(request);
    for (size_t dof = 0; is_injected(request) && bounds_exist(bounds) && dof < owned; ++dof)
      if (!isnan(values[dof])) values[dof] = bounds_clamp(bounds, values[dof]);
    space_complete(pool_ranks(pool), request->space, request->measure->name, values);
  }
  TIMER_LAP(batch.timer, inject);
  return OCTKEEP_OK;
}

octkeep_status step_defect(Pool *pool, Batch batch, const Result *results, Defect *defects) {
  for (size_t f = 0; f < batch.count; ++f) {
    const Request *request = &batch.requests[f];
    const DefectDetail detail = is_injected(request)                           ? DEFECT_BALANCE
                                : is_local(request) || !is_continuous(request) ? DEFECT_GAPS
                                                                               : DEFECT_VECTORS;
    TRY(request->way->defect(pool, request->source, results[f].values, detail, &defects[f]));
  }
  TIMER_LAP(batch.timer, defect);
  return OCTKEEP_OK;
}

octkeep_status step_solve(Pool *pool, Solver *solver, Batch batch, const Result *results,
                          Defect *defects, Correction *corrections) {
  Equation equations[MAX_BATCH];
  size_t count = 0;
  for (size_t f = 0; f < batch.count; ++f) {
    const Request *request = &batch.requests[f];
    corrections[f] = (Correction){.means = EMPTY_RANGE};
    if (!is_continuous(request)) {
      request->way->solve_cells(pool, request->source, &defects[f], results[f].values);
    } else if (defects[f].exists) {
      equations[count++] = (Equation){request->measure->name, &defects[f], &corrections[f]};
    }
  }
  if (count > 0) {
    TRY(solver_prepare(solver, batch, defects));
    TIMER_LAP(batch.timer, system);
    const Tolerance tolerance = {batch.requests->settings->rtol,
                                 batch.requests->settings->max_iterations};
    TRY(solve_mass_systems(pool, solver->backend, &solver->op, tolerance, equations, count));
  }
  TIMER_LAP(batch.timer, solve);
  return OCTKEEP_OK;
}

octkeep_status step_restore(Pool *pool, const MassOperator *op, Batch batch, const Result *results,
                            Defect *defects, Patches *patches, Correction *corrections) {
  for (size_t f = 0; f < batch.count; ++f) {
    const Request *request = &batch.requests[f];
    if (!is_continuous(request) && !is_injected(request))
      TRY(restore_cells(pool_ranks(pool), request->space, &defects[f], results[f].values,
                        &corrections[f]));
    if (!is_usable(op, request, &corrections[f])) continue;
    TRY(patches_find(pool, op, &defects[f], results[f].values, &patches[f]));
    TRY(return_displaced_mass(pool, op, &patches[f], &defects[f], results[f].values,
                              &corrections[f]));
    TRY(restore_integrals(pool, op, &patches[f], &defects[f].balance, &corrections[f]));
  }
  return OCTKEEP_OK;
}
