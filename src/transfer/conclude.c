/* The end of an attempt: each field is done, needs the whole mesh, or is refused. */
#include "correction/update.h"
#include "discontinuous/steps.h"
#include "transfer/steps.h"

static octkeep_status refuse_infeasible(Ranks *ranks, const Request *request, double mass,
                                        bool fits, size_t unmet) {
  const char *name = request->measure->name;
  if (!fits && (is_in_group(request) || request->settings->admissible.evaluate))
    return refuse(
        ranks, OCTKEEP_ERROR_INFEASIBLE,
        "no admissible state within the bounds has the masses of field \"%s\" and its "
        "group%s. The old state must be admissible on average: mend it, or widen the set%s.",
        name, is_local(request) ? ", patch by patch" : "",
        is_local(request) ? ", or give it more layers" : "");
  if (!fits)
    return refuse(ranks, OCTKEEP_ERROR_INFEASIBLE,
                  "the bounds %g:%g cannot hold the mass of field \"%s\", %.17g%s%s. Widen the "
                  "bounds%s.",
                  bounds_of(request).lower, bounds_of(request).upper, name, mass,
                  request->measure->count > 1 ? ", and its invariants" : "",
                  is_local(request) ? ", patch by patch" : "",
                  is_local(request) ? ", or give it more layers" : "");
  if (unmet == 0)
    return refuse(ranks, OCTKEEP_ERROR_INFEASIBLE,
                  "the constraints of field \"%s\" leave no free DoF that could hold its mass. "
                  "Coarsen less, constrain less, or inject this field.",
                  name);
  return refuse(ranks, OCTKEEP_ERROR_INFEASIBLE,
                "the invariants of field \"%s\" contradict each other on the new mesh: number %zu, "
                "counting the host's from 1 and then the first moments, cannot be kept with those "
                "before it. Coarsen less, or keep fewer invariants.",
                name, unmet);
}

static octkeep_status update_continuous(const MassOperator *op, const Request *request,
                                        const Balance *balance, const Correction *correction,
                                        Result *result) {
  result->done = !correction->vector;
  if (!is_usable(op, request, correction)) return OCTKEEP_OK;
  const Update outcome = update_field(op, balance, correction, result->values);
  result->report->mass_after = outcome.mass;
  result->done = !correction->overflows && outcome.unmet == balance->count;
  if (result->done) space_distribute(request->space, result->values);
  if (result->done || may_widen(op, request)) return OCTKEEP_OK;
  return refuse_infeasible(pool_ranks(&op->pool), request, result->report->mass_before,
                           !correction->overflows, outcome.unmet);
}

static octkeep_status update_discontinuous(Ranks *ranks, const Request *request, const Defect *own,
                                           const Correction *correction, Result *result) {
  double open = 0;
  TRY(sum_cells(ranks, request->space->numbering.cell_count, own, &result->report->mass_after,
                &open, &result->report->restored_mass));
  result->done = true;
  if (correction->overflows)
    return refuse_infeasible(ranks, request, result->report->mass_before, false, 0);
  if (open <= round_off(32, own->balance.magnitudes[0])) return OCTKEEP_OK;
  return refuse(
      ranks, OCTKEEP_ERROR_INFEASIBLE,
      bounds_exist(bounds_of(request))
          ? "the bounds cannot hold the mass of field \"%s\", since a cell's mean lies "
            "outside them. Widen the bounds."
          : "a cell cannot hold its mass of field \"%s\", since its weight vanishes there. "
            "Give a weight that is positive where there is mass.",
      request->measure->name);
}

octkeep_status conclude(const MassOperator *op, Batch batch, const Defect *defects,
                        const Correction *corrections, Result *results) {
  for (size_t f = 0; f < batch.count; ++f) {
    const Request *request = &batch.requests[f];
    const Balance *balance = &defects[f].balance;
    octkeep_report *report = results[f].report;
    report->mass_before = balance->mass + balance->gaps[0] + balance->left;
    report->mass_after = balance->mass;
    report->injection_loss = balance->gaps[0] + balance->left;
    report->displaced_mass = balance->displaced;
    report->restored_mass = corrections[f].restored;
    report->inadmissible_cells = corrections[f].hopeless;
    report->iterations += corrections[f].iterations;
    batch.timer->profile->solved_dofs += (int64_t)corrections[f].unknowns;
    TRY(is_continuous(request)
            ? update_continuous(op, request, balance, &corrections[f], &results[f])
            : update_discontinuous(pool_ranks(&op->pool), request, &defects[f], &corrections[f],
                                   &results[f]));
    report->mass_after += report->added_mass - report->removed_mass;
  }
  TIMER_LAP(batch.timer, restore);
  return OCTKEEP_OK;
}
