#include "transfer/continuous.h"

#include <float.h>

#include "core/clock.h"
#include "transfer/bounds.h"
#include "transfer/restore.h"
#include "transfer/solve.h"

static bool is_local(const Job *job) { return job->field->scheme == OCTKEEP_SCHEME_LOCAL; }

/* Cells that each look like round-off may still add up to more. Then all of them are corrected. */
static bool needs_correction(const Job *job, Defect *defect) {
  bool needed = job->ledger.has_defect;
  for (size_t k = 0; !needed && k < job->measure->count; ++k)
    needed = fabs(job->ledger.gaps[k]) > 4 * DBL_EPSILON * job->ledger.changed[k];
  if (needed && !job->ledger.has_defect)
    for (size_t cell = 0; cell < job->lineage->cells.count; ++cell)
      if (defect->verdicts[cell] == VERDICT_CHANGED) defect->verdicts[cell] = VERDICT_DEFECT;
  if (job_is_bounded(job)) needed |= ranks_any(job->ranks, mark_cells_out_of_bounds(job, defect));
  return needed;
}

/* The verdicts of all the fields together: a cell has a defect if it has one in any. */
static octkeep_status unite_defects(const Task *tasks, size_t count, Defect *united) {
  const Job *job = tasks[0].job;
  const size_t cell_count = job->lineage->cells.count;
  *united = *tasks[0].defect;
  if (count == 1) return OCTKEEP_OK;
  uint8_t *verdicts = pool_take_filled(job->pool, cell_count, 1, VERDICT_IDENTICAL);
  TRY(agree(job->ranks));
  for (size_t f = 0; f < count; ++f) {
    const uint8_t *own = tasks[f].defect->verdicts;
    for (size_t cell = 0; cell < cell_count; ++cell)
      verdicts[cell] = own[cell] < verdicts[cell] ? own[cell] : verdicts[cell];
  }
  united->verdicts = verdicts;
  return OCTKEEP_OK;
}

static octkeep_status prepare_system(const Task *tasks, size_t count, bool whole,
                                     SystemCache *cache) {
  Job *job = tasks[0].job;
  System *system = &cache->system;
  const bool shareable = has_common_operator(job->field, job->measure);
  Defect defect;
  TRY(unite_defects(tasks, count, &defect));
  if (!whole && shareable && cache->reusable && system->space == job->space &&
      cache->points == job->measure->points && region_covers(job, &defect, &system->region))
    return OCTKEEP_OK;
  pool_empty(&system->pool);
  *system = (System){.pool = system->pool};
  cache->reusable = false;
  if (!whole) {
    /* The defect itself reaches one cell past a change, where hanging nodes have moved. */
    const size_t layers = is_local(job) ? (size_t)job->field->layers - 1
                                        : region_layers_for(job->measure->basis, job->field->rtol);
    TRY(region_grow(&system->pool, job, &defect, layers, !is_local(job), &system->region));
  }
  TRY(system_build(job, system));
  cache->reusable = shareable;
  cache->points = job->measure->points;
  return OCTKEEP_OK;
}

/* Makes job->values `kept` times what it was, plus `vector`, which gets what it was. Returns the
 * first integral that is then short by more than round-off, or the number of integrals. */
static size_t exchange_and_audit(Job *job, const System *system, double kept, double *vector) {
  const size_t count = job->measure->count;
  double *values = job->values;
  Sum sums[2 * MAX_INTEGRALS] = {{0, 0}}; /* of what was added, and of the magnitude */
  for (size_t first = 0; first < system->rows; first += SUM_CHUNK) {
    const size_t length = chunk_end(first, system->rows) - first;
    double now[SUM_CHUNK];
    double change[SUM_CHUNK];
    for (size_t i = 0; i < length; ++i) {
      if (first + i + SUM_CHUNK < system->rows)
        __builtin_prefetch(&values[system->row_dofs[first + i + SUM_CHUNK]]);
      double *value = &values[system->row_dofs[first + i]];
      now[i] = kept * *value + vector[first + i];
      change[i] = now[i] - *value;
      vector[first + i] = *value;
      *value = now[i];
    }
    for (size_t k = 0; k < count; ++k) {
      sum_add(&sums[2 * k], dot(length, system->moments[k] + first, change));
      sums[2 * k + 1].high += absolute_dot(length, system->moments[k] + first, now);
    }
  }
  ranks_sum(job->ranks, sums, 2 * count);
  job->report->mass_after = job->ledger.mass + sum_value(sums[0]);
  for (size_t k = 0; k < count; ++k) {
    const double scale = larger(job->ledger.magnitudes[k], sum_value(sums[2 * k + 1]));
    if (!(fabs(job->ledger.gaps[k] - sum_value(sums[2 * k])) <= round_off(16, scale))) return k;
  }
  return count;
}

static octkeep_status refuse_infeasible(const Job *job, bool fits, size_t unmet) {
  const char *name = job->measure->name;
  if (!fits)
    return refuse(job->ranks, OCTKEEP_ERROR_INFEASIBLE,
                  "the bounds %g:%g cannot hold the mass of field \"%s\", %.17g%s. Widen the "
                  "bounds%s.",
                  job->lower, job->upper, name, job->report->mass_before,
                  is_local(job) ? ", patch by patch" : "",
                  is_local(job) ? ", or give it more layers" : "");
  if (unmet == 0)
    return refuse(job->ranks, OCTKEEP_ERROR_INFEASIBLE,
                  "the constraints of field \"%s\" leave no free DoF that could hold its mass. "
                  "Coarsen less, constrain less, or inject this field.",
                  name);
  return refuse(job->ranks, OCTKEEP_ERROR_INFEASIBLE,
                "the invariants of field \"%s\" contradict each other on the new mesh: number %zu, "
                "counting the host's from 1 and then the first moments, cannot be kept with those "
                "before it. Coarsen less, or keep fewer invariants.",
                name, unmet);
}

/* Steps 4 and 5. *done stays false if the region proves too small for a field that may have the
 * whole mesh. */
static octkeep_status complete(const System *system, const Task *task, bool *done) {
  Job *job = task->job;
  double *vector = task->correction;
  const bool may_widen = !is_local(job) && system->region.cells;
  if (task->cut_off && may_widen) return OCTKEEP_OK;
  Patches patches;
  TRY(patches_find(job, system, task->defect, &patches));
  TRY(job->measure->count == 1 ? restore_mass(job, system, &patches, vector)
                               : restore_invariants(job, system, vector));
  bool fits = true;
  if (job_is_bounded(job)) {
    for (size_t row = 0; row < system->rows; ++row)
      vector[row] += job->values[system->row_dofs[row]];
    TRY(enforce_bounds(job, system, &patches, vector, &fits));
  }
  const size_t unmet = exchange_and_audit(job, system, job_is_bounded(job) ? 0 : 1, vector);
  *done = fits && unmet == job->measure->count;
  if (!*done && !may_widen) return refuse_infeasible(job, fits, unmet);
  if (*done) space_distribute(job->space, job->values);
  for (size_t row = 0; !*done && row < system->rows; ++row)
    job->values[system->row_dofs[row]] = vector[row];
  return OCTKEEP_OK;
}

/* Leaves in `tasks` those that need the whole mesh. */
static octkeep_status attempt(const System *system, Task *tasks, size_t *count) {
  const Job *job = tasks[0].job;
  const size_t width = solve_width(system, *count);
  size_t left = 0;
  for (size_t first = 0; first < *count; first += width) {
    const size_t end = first + width < *count ? first + width : *count;
    for (size_t f = first; f < end; ++f)
      tasks[f].correction = TAKE(tasks[f].job->pool, double, system->sink + 1);
    TRY(agree(job->ranks));
    TRY(solve_mass_system(system, tasks + first, end - first));
    clock_lap(job->clock, &job->profile->solve_seconds);
    for (size_t f = first; f < end; ++f) {
      bool done = false;
      TRY(complete(system, &tasks[f], &done));
      pool_drop(tasks[f].job->pool, tasks[f].correction);
      if (!done) tasks[left++] = tasks[f];
    }
    clock_lap(job->clock, &job->profile->restore_seconds);
  }
  *count = left;
  return OCTKEEP_OK;
}

octkeep_status correct_continuous(Job *jobs, size_t count, SystemCache *cache) {
  Defect defects[MAX_WIDTH];
  Task tasks[MAX_WIDTH];
  size_t left = 0;
  for (size_t f = 0; f < count; ++f) {
    const bool injected = jobs[f].field->scheme == OCTKEEP_SCHEME_INJECTION;
    TRY(assemble_defect(&jobs[f], injected ? NULL : &defects[f]));
    if (!injected && needs_correction(&jobs[f], &defects[f]))
      tasks[left++] = (Task){.job = &jobs[f], .defect = &defects[f]};
  }
  clock_lap(jobs->clock, &jobs->profile->defect_seconds);
  for (bool whole = false; left > 0; whole = true) {
    TRY(prepare_system(tasks, left, whole, cache));
    clock_lap(jobs->clock, &jobs->profile->system_seconds);
    TRY(attempt(&cache->system, tasks, &left));
  }
  return OCTKEEP_OK;
}
