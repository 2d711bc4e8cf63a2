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

/* The heaviest fields become the relations' dependents, as they feel round-off least. They are not
 * scaled, so where mass is spread the choice must be the same in each transfer: by the conserved
 * masses, rounded so that equal ones stay equal. */
static double rank_of(const Balance *balance, double scale, bool spreads) {
  int exponent = 0;
  const double fraction = frexp(fabs(balance->mass + balance->gaps[0]), &exponent);
  return spreads ? ldexp((float)fraction, exponent) : balance->magnitudes[0] / scale;
}

static octkeep_status find_relations(Pool *pool, Batch batch, const Walls *walls,
                                     const Defect *defects, Limits *limits) {
  Sample samples[MAX_GROUP];
  bool spreads = false;
  for (size_t f = 0; f < batch.count; ++f)
    spreads |= defects[f].spreads || walls[f].vary ||
               (defects[f].is_mapped && batch.requests[f].space->has_walls);
  for (size_t f = 0; f < batch.count; ++f) {
    const Request *request = &batch.requests[f];
    samples[f] =
        (Sample){request->way->old_vector(pool, request->source), request->range, limits->scales[f],
                 rank_of(&defects[f].balance, limits->scales[f], spreads)};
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

octkeep_status limits_prepare(Pool *pool, Batch batch, const Result *results, const Walls *walls,
                              Defect *defects, Limits *limits) {
  limits->relations.count = 0;
  for (size_t f = 0; f < batch.count; ++f) {
    limits->bounds[f] = bounds_of(&batch.requests[f]);
    limits->scales[f] = scale_of(&batch.requests[f]);
    limits->largest[f] = batch.requests[f].largest;
    limits->unspread[f] = UNBOUNDED;
  }
  if (is_injected(batch.requests)) return OCTKEEP_OK;
  if (set_size(batch) > 1) TRY(find_relations(pool, batch, walls, defects, limits));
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
    may_share |=
        defects[f].displaces || defects[f].density_has_changed || defects[f].balance.displaced != 0;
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

/* Of this rank's free DoFs or nodes. */
static Bounds range_of_result(Pool *pool, const MassOperator *op, const Space *space,
                              const double *values, const double *correction) {
  Bounds range = EMPTY_RANGE;
  for (size_t row = 0; space->continuous && row < op->rows; ++row)
    range = bounds_widen(range, values[op->row_dofs[row]] + correction[row]);
  double *scratch = space->continuous ? NULL : TAKE(pool, double, 3 * space->cell_room);
  for (size_t cell = 0; scratch && cell < space->numbering.cell_count; ++cell)
    range = element_range(space_element(space, cell), values + space_start(space, cell), range,
                          scratch);
  pool_drop(pool, scratch);
  return range;
}

void limits_note_range(Pool *pool, const MassOperator *op, Batch batch, size_t f,
                       const Result *results, const Correction *corrections, Limits *limits) {
  const Request *request = &batch.requests[f];
  if (request->settings->bounds == OCTKEEP_BOUNDS_AUTO)
    limits->unspread[f] =
        range_of_result(pool, op, request->space, results[f].values, corrections[f].vector);
}

/* Collective. A range that came from the old values moves with the field. If it stayed, it would
 * clip each scaling up and follow each scaling down, and so wear a still field flat. An end on one
 * side of zero stays there, unless the mean leaves it no choice. */
static Bounds follow_field(Pool *pool, const MassOperator *op, const Request *request,
                           const double *values, const Correction *correction, Bounds unspread) {
  const Bounds old = request->range;
  const Scaling by = *request->scaling;
  Bounds moved = old;
  if (by.scale > -1 && bounds_exist(old))
    moved = (Bounds){old.lower + by.scale * old.lower + by.shift,
                     old.upper + by.scale * old.upper + by.shift};
  /* A rank with no DoFs has noted an empty range, and takes part all the same. */
  if (by.is_partial && unspread.lower > -INFINITY) {
    const Bounds now = range_of_result(pool, op, request->space, values, correction->vector);
    double ends[4] = {-unspread.lower, unspread.upper, -now.lower, now.upper};
    ranks_max(pool_ranks(pool), ends, 4);
    if (ends[1] > -INFINITY)
      moved = bounds_unite(
          moved, (Bounds){old.lower + (ends[0] - ends[2]), old.upper + (ends[3] - ends[1])});
  }
  if (by.scale != 0 || by.shift != 0 || by.is_partial)
    moved = bounds_unite(bounds_about(moved.lower), bounds_about(moved.upper));
  if (old.lower >= 0)
    moved.lower = larger(moved.lower, smaller(old.lower * (1 + by.scale), old.lower / 2));
  if (old.upper <= 0)
    moved.upper = smaller(moved.upper, larger(old.upper * (1 + by.scale), old.upper / 2));
  return bounds_unite(moved, correction->means);
}

/* A discontinuous field that stays injected has no gaps, and is only shrunk. */
octkeep_status step_bound(Pool *pool, const MassOperator *op, Batch batch, const Result *results,
                          Defect *defects, const Patches *patches, Limits *limits,
                          Correction *corrections) {
  if (!is_continuous(batch.requests) && limits->relations.count > 0) {
    double *values[MAX_GROUP];
    for (size_t f = 0; f < batch.count; ++f) values[f] = results[f].values;
    const StateSet set = set_at(pool, batch, limits, 0);
    restore_cell_relations(batch.requests->space, &set, values, defects);
  }
  for (size_t f = 0; f < batch.count; ++f)
    if (batch.requests[f].settings->bounds == OCTKEEP_BOUNDS_AUTO)
      limits->bounds[f] = follow_field(pool, op, &batch.requests[f], results[f].values,
                                       &corrections[f], limits->unspread[f]);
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
