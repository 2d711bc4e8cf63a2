#include "transfer/steps.h"

#include "correction/bound.h"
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
    for (size_t dof = 0; is_injected(request) && bounds_exist(request->bounds) && dof < owned;
         ++dof)
      if (!isnan(values[dof])) values[dof] = bounds_clamp(request->bounds, values[dof]);
    TRY(space_complete(pool_ranks(pool), request->space, request->measure->name, values));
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
    if (is_injected(request) || !bounds_exist(request->bounds)) continue;
    if (!is_continuous(request)) {
      if (request->way->trade)
        request->way->trade(pool, request->source, request->bounds, defects[f].gaps);
      continue;
    }
    const SpaceVector injected = {request->space, results[f].values};
    defects[f].exists |= ranks_any(
        pool_ranks(pool), mark_cells_out_of_bounds(injected, request->bounds, defects[f].changes));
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

octkeep_status step_bound(Pool *pool, const MassOperator *op, Batch batch, const Result *results,
                          const Defect *defects, const Patches *patches, Correction *corrections) {
  for (size_t f = 0; f < batch.count; ++f) {
    const Request *request = &batch.requests[f];
    if (!bounds_exist(request->bounds)) continue;
    /* A range that came from the old values gives way where a change of volume leaves no choice. */
    const Bounds bounds = request->settings->bounds == OCTKEEP_BOUNDS_AUTO
                              ? bounds_unite(request->bounds, corrections[f].means)
                              : request->bounds;
    if (!is_continuous(request))
      bound_cells(pool, request->space, bounds, results[f].values, defects[f].masses);
    if (!is_usable(op, request, &corrections[f])) continue;
    const BoundedField field = {&defects[f].balance, bounds, request->largest,
                                request->settings->rtol, results[f].values};
    TRY(enforce_bounds(pool, op, &patches[f], field, &corrections[f]));
  }
  return OCTKEEP_OK;
}
