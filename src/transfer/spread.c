#include "transfer/spread.h"

#include "discontinuous/steps.h"
#include "transfer/steps.h"

typedef struct {
  Pool *pool;
  Solver *solver;
  Batch batch;
  const Result *results;
  const Walls *walls;
  Defect *defects;
  Limits *limits;
  Correction *corrections;
  const Relations *relations; /* or NULL */
} Work;

static bool is_dependent(const Work *work, size_t f) {
  return work->relations && work->relations->is_dependent[f];
}

/* Collective. What a constant wall on a straight mesh loses can stay near, since a field that has
 * settled loses nothing there. Any other wall's loss is what an earlier transfer may have spread.
 */
static bool has_mass_to_spread(const Work *work, size_t f) {
  const Request *request = &work->batch.requests[f];
  const Defect *defect = &work->defects[f];
  if (!is_usable(&work->solver->op, request, &work->corrections[f])) return false;
  if (defect->spreads || defect->is_nominal) return true;
  const bool had_layer =
      defect->is_mapped && request->space->has_walls && !request->measure->leaves_displaced;
  return (work->walls[f].vary || had_layer) &&
         lacks_mass(&work->solver->op, defect, request->components, request->settings->rtol,
                    work->corrections[f].vector);
}

static octkeep_status find_spread(const Work *work, size_t f, Directions *directions) {
  const Request *request = &work->batch.requests[f];
  const Solved field = {work->solver->backend,
                        &work->solver->op,
                        {request->settings->rtol, request->settings->max_iterations},
                        request->measure->name,
                        request->way->test,
                        request->source,
                        request->components,
                        request->space,
                        work->results[f].values,
                        work->walls[f].lifting,
                        &work->defects[f],
                        &work->corrections[f],
                        !is_dependent(work, f)};
  return find_directions(work->pool, &field, directions);
}

/* Adds `sign` times what the relations make of the other fields' corrections to each dependent's.
 */
static void follow_relations(const Work *work, double sign) {
  const Relations *relations = work->relations;
  const double *scales = work->limits->scales;
  for (size_t j = 0; relations && j < relations->count; ++j) {
    const size_t dependent = relations->dependents[j];
    double *to = work->corrections[dependent].vector;
    for (size_t f = 0; f < work->batch.count; ++f) {
      const double factor = -sign * relations->coefficients[j * work->batch.count + f] *
                            (scales[dependent] / scales[f]);
      const double *from = work->corrections[f].vector;
      for (size_t row = 0; f != dependent && factor != 0 && row < work->solver->op.rows; ++row)
        to[row] += factor * from[row];
    }
  }
}

static void add_spread(const Work *work, size_t f, const Directions *directions) {
  const MassOperator *op = &work->solver->op;
  const Defect *defect = &work->defects[f];
  const double *gaps = op->is_nominal ? &defect->nominal_gap : defect->balance.gaps;
  const double multiple = add_directions(op, directions, gaps, work->corrections[f].vector);
  const bool scales = directions->scales[0];
  *work->batch.requests[f].scaling =
      (Scaling){scales ? multiple : 0, scales ? 0 : multiple,
                directions->has_layer[0] || directions->count > 1 || is_dependent(work, f)};
}

/* Two fields that sum to one cannot both be scaled. So a relation's dependent takes what the others
 * were given, and then a shift for any change of volume. */
static void add_spreads(const Work *work, const Directions *spreads) {
  follow_relations(work, -1);
  for (size_t f = 0; f < work->batch.count; ++f)
    if (spreads[f].count > 0 && !is_dependent(work, f)) add_spread(work, f, &spreads[f]);
  follow_relations(work, 1);
  for (size_t f = 0; f < work->batch.count; ++f)
    if (is_dependent(work, f)) add_spread(work, f, &spreads[f]);
}

/* Where displaced mass is left, a wall's loss is made up for in the nominal weights, and whatever
 * true mass that gives is the one to keep. */
static bool keeps_nominal_mass(const Work *work, size_t f) {
  const Measure *measure = work->batch.requests[f].measure;
  return work->defects[f].is_nominal && measure->leaves_displaced && measure->count == 1 &&
         !work->defects[f].spreads;
}

static void accept_mass(const MassOperator *op, const Correction *correction, Defect *defect) {
  Balance *balance = &defect->balance;
  const double gap = defect->momenta[0] + added_mass(op, correction->vector);
  balance->displaced = balance->left += balance->gaps[0] - gap;
  balance->gaps[0] = gap;
}

/* Collective. Returns whether any field has mass to spread, and sets `count` in those. */
static bool choose_fields(const Work *work, Directions *spreads) {
  const Batch batch = work->batch;
  bool any = false;
  for (size_t f = 0; f < batch.count; ++f) {
    spreads[f].count = has_mass_to_spread(work, f);
    any |= spreads[f].count > 0;
  }
  for (size_t f = 0; any && f < batch.count; ++f) {
    if (is_in_group(batch.requests)) spreads[f].count = 1;
    work->corrections[f].cut_off |= spreads[f].count > 0 && work->solver->op.region.cells;
  }
  return any && !work->solver->op.region.cells;
}

static octkeep_status spread_continuous(Work *work) {
  const Batch batch = work->batch;
  const MassOperator *op = &work->solver->op;
  Directions spreads[MAX_BATCH];
  const bool any = choose_fields(work, spreads);
  bool is_added = any && op->is_nominal;
  for (size_t f = 0; any && f < batch.count; ++f) {
    if (spreads[f].count == 0) continue;
    TRY(find_spread(work, f, &spreads[f]));
    limits_note_range(work->pool, op, batch, f, work->results, work->corrections, work->limits);
    is_added &= keeps_nominal_mass(work, f);
  }
  TIMER_LAP(batch.timer, solve);
  if (is_added) add_spreads(work, spreads);
  if (any && op->is_nominal)
    TRY(solver_leave_nominal(work->pool, work->solver, batch, work->corrections));
  for (size_t f = 0; f < batch.count; ++f) {
    if (!is_usable(op, &batch.requests[f], &work->corrections[f])) continue;
    if (is_added) accept_mass(op, &work->corrections[f], &work->defects[f]);
    TRY(return_momentum(work->pool, op, &work->defects[f], batch.requests[f].components,
                        work->corrections[f].vector));
  }
  if (any && !is_added) add_spreads(work, spreads);
  return OCTKEEP_OK;
}

static octkeep_status spread_discontinuous(const Work *work) {
  const Batch batch = work->batch;
  for (size_t f = 0; f < batch.count; ++f) {
    const Request *request = &batch.requests[f];
    if (is_dependent(work, f) && work->defects[f].spreads)
      limits_note_range(work->pool, NULL, batch, f, work->results, work->corrections, work->limits);
    TRY(restore_cells(pool_ranks(work->pool), request->space, &work->defects[f],
                      work->results[f].values, &work->corrections[f], request->scaling));
    if (is_dependent(work, f) && work->defects[f].spreads)
      *request->scaling = (Scaling){0, 0, true};
  }
  return OCTKEEP_OK;
}

octkeep_status step_spread(Pool *pool, Solver *solver, Batch batch, const Result *results,
                           const Walls *walls, Defect *defects, Limits *limits,
                           Correction *corrections) {
  for (size_t f = 0; f < batch.count; ++f) *batch.requests[f].scaling = (Scaling){0, 0, false};
  if (is_injected(batch.requests) || (is_local(batch.requests) && is_continuous(batch.requests)))
    return OCTKEEP_OK;
  Pool temporary = pool_beside(pool);
  Work work = {&temporary, solver,      batch,
               results,    walls,       defects,
               limits,     corrections, limits->relations.count ? &limits->relations : NULL};
  const octkeep_status status =
      is_continuous(batch.requests) ? spread_continuous(&work) : spread_discontinuous(&work);
  pool_empty(&temporary);
  return status;
}
