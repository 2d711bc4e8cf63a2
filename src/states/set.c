#include "states/set.h"

/* The relative accuracy of a line search, and by how much it goes too far to be safe. */
#define SEARCH_ACCURACY 1e-3
#define MAX_BISECTIONS 64

#define MAX_RESTORING_PASSES 40

/* A change that is this many times the error which it mends leans on a coefficient near zero. */
#define MAX_LEVERAGE 1e3

bool set_is_limited(const StateSet *set) {
  bool limited = set_has_function(set);
  for (size_t f = 0; f < set->count; ++f) limited |= bounds_exist(set->bounds[f]);
  return limited;
}

double set_margin(const StateSet *set, const double *state) {
  if (!set_has_function(set) || failed(set->ranks)) return 1;
  double clipped[MAX_GROUP] = {0};
  for (size_t f = 0; f < set->count; ++f) clipped[f] = bounds_clamp(set->bounds[f], state[f]);
  const double margin = set->function.evaluate(set->function.user, clipped);
  if (!isnan(margin)) return margin;
  fail(set->ranks, OCTKEEP_ERROR_ARGUMENT,
       "the admissible function of field \"%s\" gave NaN where that field is %g. It must give a "
       "number for all values within the bounds: keep a divisor above zero, for example.",
       set->name, clipped[0]);
  return 1;
}

/* Whether changes of the size of round-off could make up for a negative margin. */
static bool is_round_off(const StateSet *set, const double *state, const double *slack,
                         double margin) {
  double moved[MAX_GROUP];
  for (size_t f = 0; f < set->count; ++f) moved[f] = state[f];
  double gain = 0;
  for (size_t f = 0; f < set->count; ++f) {
    const double step = 4 * DBL_EPSILON * fabs(state[f]) + (slack ? slack[f] : 0);
    moved[f] = state[f] + step;
    gain += fabs(set_margin(set, moved) - margin);
    moved[f] = state[f];
  }
  return isfinite(gain) && margin + gain >= 0;
}

static bool function_allows(const StateSet *set, const double *state, const double *slack) {
  const double margin = set_margin(set, state);
  return margin >= 0 || is_round_off(set, state, slack, margin);
}

bool set_contains(const StateSet *set, const double *state, const double *slack) {
  for (size_t f = 0; f < set->count; ++f)
    if (fabs(state[f] - bounds_clamp(set->bounds[f], state[f])) > (slack ? slack[f] : 0))
      return false;
  return function_allows(set, state, slack);
}

static const double *blend(size_t count, const double *from, const double *to, double share,
                           double *out) {
  for (size_t f = 0; f < count; ++f) out[f] = from[f] + share * (to[f] - from[f]);
  return out;
}

/* A concave function lies above its chord, so the chord's root is a safe place to start from. */
static double search(const StateSet *set, const double *centre, const double *state, double low) {
  double point[MAX_GROUP];
  const double outside = set_margin(set, blend(set->count, state, centre, low, point));
  const double inside = set_margin(set, centre);
  if (!(inside > 0)) return 1;
  double high = smaller(low + (1 - low) * (outside / (outside - inside)), 1);
  for (int i = 0; i < MAX_BISECTIONS && high - low > SEARCH_ACCURACY * smaller(high, 1 - low);
       ++i) {
    const double middle = (low + high) / 2;
    *(set_margin(set, blend(set->count, state, centre, middle, point)) >= 0 ? &high : &low) =
        middle;
  }
  return high + SEARCH_ACCURACY * smaller(high, 1 - high);
}

double set_shortfall(const StateSet *set, const double *centre, const double *state,
                     const double *slack) {
  double share = 0;
  for (size_t f = 0; f < set->count; ++f) {
    const double excess = state[f] - bounds_clamp(set->bounds[f], state[f]);
    if (fabs(excess) <= (slack ? slack[f] : 0)) continue;
    const double needed = excess / (state[f] - centre[f]);
    share = larger(needed > 0 ? smaller(needed, 1) : 1, share);
  }
  if (!set_has_function(set) || share == 1) return share;
  double point[MAX_GROUP];
  return function_allows(set, blend(set->count, state, centre, share, point), slack)
             ? share
             : search(set, centre, state, share);
}

void set_evaluate_relations(const StateSet *set, const double *state, double *values) {
  const double *a = set->relations->coefficients;
  for (size_t j = 0; j < set->relations->count; ++j) {
    values[j] = 0;
    for (size_t f = 0; f < set->count; ++f) values[j] += *a++ * (state[f] / set->scales[f]);
  }
}

/* Returns the largest, or 0 if all are round-off. */
static double find_residuals(const StateSet *set, const double *values, const double *state,
                             double *residuals) {
  const double *a = set->relations->coefficients;
  double largest = 0;
  for (size_t j = 0; j < set->relations->count; ++j) {
    double magnitude = 0;
    residuals[j] = values[j];
    for (size_t f = 0; f < set->count; ++f) {
      const double term = *a++ * (state[f] / set->scales[f]);
      residuals[j] -= term;
      magnitude += fabs(term);
    }
    if (fabs(residuals[j]) > round_off(2, magnitude)) largest = larger(fabs(residuals[j]), largest);
  }
  return largest;
}

/* The first pass moves each field by its distance from the nearer bound, and the others by its room
 * in the direction that it would take if there were no bounds. */
void set_restore_relations(const StateSet *set, const double *values, double *state) {
  double residuals[MAX_GROUP];
  double weights[MAX_GROUP];
  double change[MAX_GROUP];
  for (int pass = 0; pass < MAX_RESTORING_PASSES; ++pass) {
    const double largest = find_residuals(set, values, state, residuals);
    if (largest == 0) return;
    for (size_t f = 0; pass > 0 && f < set->count; ++f) weights[f] = 1;
    if (pass > 0) relations_spread(set->relations, weights, residuals, change);
    for (size_t f = 0; f < set->count; ++f)
      weights[f] =
          smaller(room_to_move(set->bounds[f], state[f], pass ? change[f] : 0) / set->scales[f], 1);
    relations_spread(set->relations, weights, residuals, change);
    const double length = max_norm(set->count, change);
    if (length == 0 || length > MAX_LEVERAGE * largest) {
      if (pass > 0) return;
      continue;
    }
    for (size_t f = 0; f < set->count; ++f)
      state[f] = bounds_clamp(set->bounds[f], state[f] + change[f] * set->scales[f]);
  }
}
