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
  if (job_is_bounded(job)) needed |= team_any(job->team, mark_cells_out_of_bounds(job, defect));
  return needed;
}

static octkeep_status prepare_system(Job *job, const Defect *defect, bool whole,
                                     SystemCache *cache) {
  System *system = &cache->system;
  const bool shareable =
      !is_local(job) && !measure_is_weighted(job->measure) && job->measure->count == 1;
  if (!whole && shareable && cache->reusable && system->space == job->space &&
      cache->points == job->measure->points && region_covers(job, defect, &system->region))
    return OCTKEEP_OK;
  pool_empty(&system->pool);
  *system = (System){.pool = system->pool};
  cache->reusable = false;
  if (!whole) {
    /* The defect itself reaches one cell past a change, where hanging nodes have moved. */
    const size_t layers = is_local(job) ? (size_t)job->field->layers - 1
                                        : region_layers_for(job->measure->basis, job->field->rtol);
    TRY(region_grow(&system->pool, job, defect, layers, !is_local(job), &system->region));
  }
  TRY(system_build(job, system));
  cache->reusable = shareable;
  cache->points = job->measure->points;
  return OCTKEEP_OK;
}

/* Measures what `result` adds to each integral. Returns the first that is still short by more than
 * round-off, or the number of integrals. */
static size_t audit(const Job *job, const System *system, const double *result) {
  const size_t count = job->measure->count;
  Sum sums[2 * MAX_INTEGRALS];
  for (size_t k = 0; k < count; ++k) {
    Sum added = {0, 0};
    double magnitude = 0;
    for (size_t row = 0; row < system->rows;) {
      double part = 0;
      for (const size_t end = chunk_end(row, system->rows); row < end; ++row) {
        const double moment = system->moments[k][row];
        part += moment * (result[row] - job->values[system->row_dofs[row]]);
        magnitude += fabs(moment * result[row]);
      }
      sum_add(&added, part);
    }
    sums[2 * k] = added;
    sums[2 * k + 1] = (Sum){magnitude, 0};
  }
  team_sum(job->team, sums, 2 * count);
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
    return refuse(job->team, OCTKEEP_ERROR_INFEASIBLE,
                  "the bounds %g:%g cannot hold the mass of field \"%s\", %.17g%s. Widen the "
                  "bounds%s.",
                  job->lower, job->upper, name, job->report->mass_before,
                  is_local(job) ? ", patch by patch" : "",
                  is_local(job) ? ", or give it more layers" : "");
  if (unmet == 0)
    return refuse(job->team, OCTKEEP_ERROR_INFEASIBLE,
                  "the constraints of field \"%s\" leave no free DoF that could hold its mass. "
                  "Coarsen less, constrain less, or inject this field.",
                  name);
  return refuse(job->team, OCTKEEP_ERROR_INFEASIBLE,
                "the invariants of field \"%s\" contradict each other on the new mesh: number %zu, "
                "counting the host's from 1 and then the first moments, cannot be kept with those "
                "before it. Coarsen less, or keep fewer invariants.",
                name, unmet);
}

/* *done stays false if the region proves too small for a field that may have the whole mesh. */
static octkeep_status attempt(Job *job, const System *system, const Defect *defect, bool *done) {
  const bool may_widen = !is_local(job) && system->region.cells;
  double *vector = TAKE(job->pool, double, system->sink + 1);
  bool cut_off = false;
  TRY(solve_mass_system(job, system, defect, vector, &cut_off));
  clock_lap(job->clock, &job->profile->solve_seconds);
  if (cut_off && may_widen) return OCTKEEP_OK;

  Patches patches;
  TRY(patches_find(job, system, defect, &patches));
  if (job->measure->count == 1) {
    TRY(restore_mass(job, system, &patches, vector));
  } else {
    restore_invariants(job, system, vector);
  }
  for (size_t row = 0; row < system->rows; ++row) vector[row] += job->values[system->row_dofs[row]];
  bool fits = true;
  if (job_is_bounded(job)) TRY(enforce_bounds(job, system, &patches, vector, &fits));
  const size_t unmet = audit(job, system, vector);
  if (!fits || unmet < job->measure->count)
    return may_widen ? OCTKEEP_OK : refuse_infeasible(job, fits, unmet);

  for (size_t row = 0; row < system->rows; ++row) job->values[system->row_dofs[row]] = vector[row];
  space_distribute(job->space, job->values);
  *done = true;
  return OCTKEEP_OK;
}

octkeep_status correct_continuous(Job *job, SystemCache *cache) {
  const bool injected = job->field->scheme == OCTKEEP_SCHEME_INJECTION;
  Defect defect;
  TRY(assemble_defect(job, injected ? NULL : &defect));
  bool done = injected || !needs_correction(job, &defect);
  clock_lap(job->clock, &job->profile->defect_seconds);
  for (bool whole = false; !done; whole = true) {
    TRY(prepare_system(job, &defect, whole, cache));
    clock_lap(job->clock, &job->profile->system_seconds);
    TRY(attempt(job, &cache->system, &defect, &done));
    clock_lap(job->clock, &job->profile->restore_seconds);
  }
  return OCTKEEP_OK;
}
