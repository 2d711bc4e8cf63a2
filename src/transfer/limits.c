#include "transfer/limits.h"

#include "bound/continuous.h"
#include "bound/discontinuous.h"
#include "transfer/group.h"
#include "transfer/steps.h"

static double scale_of(const Request *request) {
  const double width = request->range.upper - request->range.lower;
  return 1 / scale_towards(width > round_off(64, request->largest) ? width : request->largest, 0);
}

static StateSet set_at(Pool *pool, Batch batch, const Limits *limits, size_t first) {
  const octkeep_field *settings = batch.requests[first].settings;
  return (StateSet){set_size(batch),
                    limits->bounds + first,
                    limits->scales + first,
                    limits->largest + first,
                    settings->bounds_at == OCTKEEP_AT_EVERYWHERE,
                    settings->admissible,
                    limits->relations.count ? &limits->relations : NULL,
                    pool_ranks(pool),
                    settings->name};
}

static octkeep_status find_relations(Pool *pool, Batch batch, const Defect *defects,
                                     Limits *limits) {
  Sample samples[MAX_GROUP];
  for (size_t f = 0; f < batch.count; ++f) {
    const Request *request = &batch.requests[f];
    samples[f] = (Sample){request->way->old_vector(pool, request->source), request->range,
                          limits->scales[f], defects[f].balance.magnitudes[0]};
    if (samples[f].old.count != samples->old.count ||
        (f > 0 && !space_is_alike(request->space, batch.requests->space)))
      fail(pool_ranks(pool), OCTKEEP_ERROR_UNSUPPORTED, GROUP_ACROSS_SPACES,
           batch.requests->settings->name, request->settings->name, request->settings->group);
  }
  return relations_find(pool, batch.count, samples, &limits->relations);
}

/* If one field of a set has a defect, step 5 may change them all. */
static void prepare_set(Pool *pool, const StateSet *set, const Request *requests,
                        const Result *results, Defect *defects) {
  const void *sources[MAX_GROUP];
  const double *injected[MAX_GROUP];
  bool exists = false;
  for (size_t f = 0; f < set->count; ++f) {
    sources[f] = requests[f].source;
    injected[f] = results[f].values;
    exists |= defects[f].exists;
  }
  if (!is_continuous(requests)) {
    if (set_is_limited(set) && requests->way->trade)
      requests->way->trade(pool, set, sources, defects);
    return;
  }
  if (set_is_limited(set))
    exists |= ranks_any(set->ranks,
                        mark_cells_outside(pool, set, requests->space, injected, defects->changes));
  for (size_t f = 0; f < set->count; ++f) defects[f].exists = exists;
}

octkeep_status limits_prepare(Pool *pool, Batch batch, const Result *results, Defect *defects,
                              Limits *limits) {
  limits->relations.count = 0;
  for (size_t f = 0; f < batch.count; ++f) {
    limits->bounds[f] = bounds_of(&batch.requests[f]);
    limits->scales[f] = scale_of(&batch.requests[f]);
    limits->largest[f] = batch.requests[f].largest;
  }
  if (is_injected(batch.requests)) return OCTKEEP_OK;
  if (set_size(batch) > 1) TRY(find_relations(pool, batch, defects, limits));
  bool limited = false;
  for (size_t f = 0; f < batch.count; f += set_size(batch)) {
    const StateSet set = set_at(pool, batch, limits, f);
    prepare_set(pool, &set, batch.requests + f, results + f, defects + f);
    limited |= set_is_limited(&set);
  }
  TIMER_LAP(batch.timer, restore);
  return limited ? agree(pool_ranks(pool)) : OCTKEEP_OK;
}

/* Where cells keep their weights and siblings can trade, a mean is outside only if the old field
 * was, which is an error. */
static octkeep_status bound_cells(Pool *pool, const StateSet *set, const Request *requests,
                                  const Result *results, Defect *defects, Correction *corrections) {
  double *values[MAX_GROUP];
  bool may_share = !requests->way->trade;
  for (size_t f = 0; f < set->count; ++f) {
    values[f] = results[f].values;
    may_share |= defects[f].displaces || defects[f].balance.displaced != 0;
  }
  bool fits = true;
  TRY(bound_discontinuous(pool, requests->space, set, may_share && !is_injected(requests), values,
                          defects, &fits));
  for (size_t f = 0; f < set->count; ++f) corrections[f].overflows = !fits;
  return OCTKEEP_OK;
}

static octkeep_status bound_rows(Pool *pool, const MassOperator *op, const StateSet *set,
                                 const Request *requests, const Result *results,
                                 const Defect *defects, const Patches *patches,
                                 Correction *corrections) {
  BoundedField fields[MAX_GROUP];
  bool cut_off = false;
  for (size_t f = 0; f < set->count; ++f) {
    fields[f] = (BoundedField){requests[f].space, &defects[f].balance, &patches[f],
                               results[f].values, &corrections[f]};
    cut_off |= corrections[f].cut_off;
  }
  for (size_t f = 0; f < set->count; ++f) corrections[f].cut_off = cut_off;
  if (!is_usable(op, requests, corrections)) return OCTKEEP_OK;
  return bound_continuous(pool, op, set, fields, requests->settings->rtol);
}

/* A discontinuous field that stays injected has no gaps, and is only shrunk. */
octkeep_status step_bound(Pool *pool, const MassOperator *op, Batch batch, const Result *results,
                          Defect *defects, const Patches *patches, Limits *limits,
                          Correction *corrections) {
  /* A range that came from the old values gives way where a change of volume leaves no choice. */
  for (size_t f = 0; f < batch.count; ++f)
    if (batch.requests[f].settings->bounds == OCTKEEP_BOUNDS_AUTO)
      limits->bounds[f] = bounds_unite(limits->bounds[f], corrections[f].means);
  for (size_t f = 0; f < batch.count; f += set_size(batch)) {
    StateSet set = set_at(pool, batch, limits, f);
    if (is_injected(&batch.requests[f])) set = set_of_field(&set, 0);
    if (!set_is_limited(&set) && !set.relations) continue;
    TRY(is_continuous(&batch.requests[f])
            ? bound_rows(pool, op, &set, batch.requests + f, results + f, defects + f, patches + f,
                         corrections + f)
            : bound_cells(pool, &set, batch.requests + f, results + f, defects + f,
                          corrections + f));
  }
  return OCTKEEP_OK;
}
