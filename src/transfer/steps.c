#include "transfer/steps.h"

#include <string.h>

#include "correction/restore.h"
#include "correction/solve.h"
#include "discontinuous/steps.h"

void step_project(Batch batch) {
  for (const Request *request = batch.requests; request < batch.requests + batch.count; ++request)
    if (!is_injected(request) && request->way->project) request->way->project(request->source);
  TIMER_LAP(batch.timer, defect);
}

/* Applies the constraints to `values`, but for the host's change of its walls. */
static octkeep_status hold_old_walls(Pool *pool, Pool *temporary, const Request *request,
                                     double *values, Walls *walls) {
  const size_t count = space_length(request->space);
  const WallField field = {request->space, TAKE(temporary, double, count), values,
                           request->largest};
  if (field.before) memcpy(field.before, values, count * sizeof(double));
  space_complete(pool_ranks(pool), request->space, request->measure->name, values);
  bool differ = false;
  TRY(walls_survey(pool_ranks(pool), field, walls, &differ));
  if (!differ) return OCTKEEP_OK;
  uint8_t *is_witness = pool_take_filled(temporary, count, 1, 1);
  TRY(request->way->witness(temporary, request->source, field, is_witness));
  TRY(walls_find_change(pool, field, is_witness, walls));
  for (size_t dof = 0; walls->lifting && dof < count; ++dof) values[dof] -= walls->lifting[dof];
  return OCTKEEP_OK;
}

/* For a field that stays injected, bounds can only clip. */
octkeep_status step_inject(Pool *pool, Batch batch, const Result *results, Walls *walls) {
  for (size_t f = 0; f < batch.count; ++f) {
    const Request *request = &batch.requests[f];
    double *values = results[f].values;
    TRY(request->way->inject(pool, request->source, values));
    walls[f] = (Walls){false, NULL};
    if (!is_continuous(request)) continue;
    space_settle_guesses(request->space, bounds_of(request), request->largest, values);
    if (request->space->has_walls && !is_injected(request)) {
      Pool temporary = pool_beside(pool);
      const octkeep_status status = hold_old_walls(pool, &temporary, request, values, &walls[f]);
      pool_empty(&temporary);
      TRY(status);
      continue;
    }
    const size_t owned = request->space->numbering.identities.owned_count;
    const Bounds bounds = bounds_of(request);
    for (size_t dof = 0; is_injected(request) && bounds_exist(bounds) && dof < owned; ++dof)
      if (!isnan(values[dof])) values[dof] = bounds_clamp(bounds, values[dof]);
    space_complete(pool_ranks(pool), request->space, request->measure->name, values);
  }
  TIMER_LAP(batch.timer, inject);
  return OCTKEEP_OK;
}

static octkeep_status impose_new_walls(Pool *pool, const Request *request, const double *lifting,
                                       Result result) {
  const size_t count = space_length(request->space);
  double *one = TAKE(pool, double, count);
  double *load = TAKE_ZEROED(pool, double, count);
  Sum masses[MAX_INTEGRALS] = {{0, 0}};
  if (load) {
    space_fill_with_one(request->space, one);
    request->way->test(pool, request->source, 0, false, lifting, load);
    for (size_t dof = 0; dof < count; ++dof)
      sum_add(&masses[dof % request->components], one[dof] * load[dof]);
  }
  pool_drop(pool, load);
  pool_drop(pool, one);
  if (request->way->tally_imposed) request->way->tally_imposed(request->source, masses);
  TRY(agree_and_sum(pool_ranks(pool), masses, 1));
  report_imposed(sum_value(masses[0]), result.report);
  space_distribute(request->space, result.values);
  return OCTKEEP_OK;
}

/* Collective, and begins with `agree`. */
static octkeep_status sum_vectors(Ranks *ranks, const Space *space, Defect *defect) {
  Sum total = {0, 0};
  for (size_t i = 0, at = 0; i < defect->count; ++i) {
    const Element *element = space_element(space, defect->cells[i]);
    sum_add(&total, dot(element->size, element->one, defect->vectors + at));
    at += element->size;
  }
  TRY(agree_and_sum(ranks, &total, 1));
  defect->nominal_gap = sum_value(total);
  return OCTKEEP_OK;
}

/* A layer at a wall, and a direction for an invariant, are taken out again only by a projection in
 * the weights in which they were put in. A factor on a field with zero walls has neither. */
static bool needs_nominal(Batch batch, const Walls *walls, const Defect *defects) {
  bool displaces = false;
  bool projects = false;
  for (size_t f = 0; f < batch.count; ++f) {
    const Request *request = &batch.requests[f];
    if (!is_continuous(request) || is_local(request) || !defects[f].exists) continue;
    const Space *space = request->space;
    displaces |= defects[f].displaces;
    projects |= walls[f].vary || (!request->measure->leaves_displaced &&
                                  (request->measure->count > 1 || space->has_offsets ||
                                   (space->has_walls && !defects[f].has_one_sign[0])));
  }
  return displaces && projects;
}

octkeep_status step_defect(Pool *pool, Batch batch, const Result *results, const Walls *walls,
                           Defect *defects) {
  for (size_t f = 0; f < batch.count; ++f) {
    const Request *request = &batch.requests[f];
    const DefectDetail detail = is_injected(request)                           ? DEFECT_BALANCE
                                : is_local(request) || !is_continuous(request) ? DEFECT_GAPS
                                                                               : DEFECT_VECTORS;
    TRY(request->way->defect(pool, request->source, results[f].values, detail, &defects[f]));
  }
  const bool nominal = needs_nominal(batch, walls, defects);
  for (size_t f = 0; f < batch.count; ++f) {
    const Request *request = &batch.requests[f];
    defects[f].is_nominal = nominal;
    if (nominal) request->way->make_nominal(pool, request->source, results[f].values, &defects[f]);
    if (nominal) TRY(sum_vectors(pool_ranks(pool), request->space, &defects[f]));
    if (walls[f].lifting) TRY(impose_new_walls(pool, request, walls[f].lifting, results[f]));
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
      equations[count++] = (Equation){request->measure->name, &defects[f], NULL, &corrections[f]};
    }
  }
  if (count > 0) {
    TRY(solver_prepare(solver, batch, defects, defects->is_nominal));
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
    if (!is_usable(op, request, &corrections[f])) continue;
    TRY(patches_find(pool, op, &defects[f], results[f].values, &patches[f]));
    if (is_local(request) && (defects[f].spreads || defects[f].density_has_changed)) {
      TRY(return_to_patches(pool, op, &patches[f], !request->measure->has_density,
                            results[f].values, &corrections[f]));
      request->scaling->is_partial = true;
    }
    TRY(restore_integrals(pool, op, &patches[f], &defects[f].balance, &corrections[f]));
  }
  return OCTKEEP_OK;
}
