#include "bound/mix.h"

#include <string.h>

/* In the place of a radius. */
#define WHOLE_PATCH 0

/* The radius of each round. After these it is the whole patch. */
static const int radii[] = {1, 1, 1, 2, 2, 4, 4, 8, 16, MAX_RADIUS};
#define NEAR_ROUNDS (sizeof radii / sizeof *radii)
#define PATCH_ROUNDS 30

/* A sum of weights below this counts as none, so that its inverse cannot overflow. */
#define LEAST_WEIGHT 1e-200

bool mixer_create(Pool *pool, const Rows *rows, const Neighbours *neighbours, Mixer *mixer) {
  const size_t count = rows->count;
  double *all = TAKE(pool, double, (6 + rows->set->count) * count + rows->patches->count);
  if (all)
    *mixer = (Mixer){rows,
                     neighbours,
                     all,
                     all + count,
                     all + 2 * count,
                     all + 3 * count,
                     all + 4 * count,
                     all + 5 * count,
                     all + 6 * count,
                     all + (6 + rows->set->count) * count};
  return all != NULL;
}

/* out = S (weights values), where `values` may be NULL for 1. */
static void gather(const Mixer *mixer, int radius, const double *weights, const double *values,
                   double *out) {
  const Rows *rows = mixer->rows;
  for (size_t row = 0; row < rows->count; ++row)
    out[row] = weights[row] * (values ? values[row] : 1);
  if (radius != WHOLE_PATCH) {
    neighbours_blur(mixer->neighbours, radius, out, out);
    return;
  }
  memset(mixer->of_parts, 0, rows->patches->count * sizeof(double));
  for (size_t row = 0; row < rows->count;) {
    const size_t part = part_of(rows->patches, row);
    Sum total = {mixer->of_parts[part], 0};
    for (const size_t end = part_end(rows->patches, row, rows->count); row < end; ++row)
      sum_add(&total, out[row]);
    mixer->of_parts[part] = sum_value(total);
  }
  patches_sum(rows->patches, 1, mixer->of_parts);
  for (size_t row = 0; row < rows->count; ++row)
    out[row] = mixer->of_parts[part_of(rows->patches, row)];
}

static double *sums_of(const Mixer *mixer, size_t f) {
  return mixer->sums + f * mixer->rows->count;
}

/* Sets the weights from the openness, and leaves the sum of each row's neighbours' in `rates`. */
static void weigh(const Mixer *mixer, int radius) {
  const Rows *rows = mixer->rows;
  for (size_t row = 0; row < rows->count; ++row) {
    if (rows->sorts[row] != ROW_FREE || !(rows->moments[0][row] > 0)) mixer->openness[row] = 0;
    mixer->weights[row] = mixer->openness[row] * rows->moments[0][row];
  }
  gather(mixer, radius, mixer->weights, NULL, mixer->rates);
}

/* The share of the others' pull that a row accepts. It goes at most half way to them, and if
 * `guarded`, to the edge of the set. Leaves the change that it makes in `sums`. */
static double accept(const Mixer *mixer, size_t first, size_t count, bool guarded, size_t row) {
  const Rows *rows = mixer->rows;
  const double pull = mixer->openness[row] * mixer->pulls[row];
  double accepted = pull > 0.5 ? 0.5 / pull : 1;
  for (size_t f = first; f < first + count; ++f) {
    double *change = sums_of(mixer, f) + row;
    *change = accepted * mixer->openness[row] *
              (*change - rows->fields[f].values[row] * mixer->pulls[row]);
  }
  if (!guarded || pull == 0) return accepted;
  double state[MAX_GROUP];
  double twice[MAX_GROUP] = {0};
  rows_read(rows, row, state);
  for (size_t f = 0; f < count; ++f) twice[f] = state[f] + 2 * sums_of(mixer, f)[row];
  const double fits = 1 - set_shortfall(rows->set, state, twice, NULL);
  for (size_t f = first; f < first + count; ++f) sums_of(mixer, f)[row] *= fits;
  return accepted * fits;
}

/* After `weigh`, with the shares set. Row i takes the mass m_i rate_i S_ij weight_j from row j, as
 * far as j accepts, and gives as much. */
static void exchange(const Mixer *mixer, int radius, size_t first, size_t count, bool guarded) {
  const Rows *rows = mixer->rows;
  for (size_t row = 0; row < rows->count; ++row) {
    const bool moves = rows->sorts[row] != ROW_PINNED && mixer->rates[row] > LEAST_WEIGHT;
    mixer->rates[row] = moves ? mixer->shares[row] / mixer->rates[row] : 0;
    mixer->work[row] = mixer->rates[row] * rows->moments[0][row];
  }
  gather(mixer, radius, mixer->work, NULL, mixer->pulls);
  for (size_t f = first; f < first + count; ++f)
    gather(mixer, radius, mixer->work, rows->fields[f].values, sums_of(mixer, f));
  for (size_t row = 0; row < rows->count; ++row)
    mixer->weights[row] *= accept(mixer, first, count, guarded, row);
  gather(mixer, radius, mixer->weights, NULL, mixer->pulls);
  for (size_t f = first; f < first + count; ++f) {
    double *values = rows->fields[f].values;
    gather(mixer, radius, mixer->weights, values, mixer->work);
    for (size_t row = 0; row < rows->count; ++row) {
      const double change =
          sums_of(mixer, f)[row] +
          mixer->rates[row] * (mixer->work[row] - values[row] * mixer->pulls[row]);
      if (change != 0) values[row] = bounds_clamp(rows->set->bounds[f], values[row] + change);
    }
  }
}

void mix_within_cells(const Mixer *mixer, size_t first, size_t count) {
  for (size_t row = 0; row < mixer->rows->count; ++row) mixer->openness[row] = mixer->shares[row];
  weigh(mixer, 1);
  exchange(mixer, 1, first, count, false);
}

/* Opens each row by its margin, and gives a share of 1 to those that are outside. */
static bool find_outsiders(const Mixer *mixer) {
  const Rows *rows = mixer->rows;
  bool found = false;
  for (size_t row = 0; row < rows->count; ++row) {
    double state[MAX_GROUP];
    rows_read(rows, row, state);
    const double margin = set_margin(rows->set, state);
    const bool outside =
        margin < 0 && rows->sorts[row] != ROW_PINNED && !set_contains(rows->set, state, NULL);
    mixer->openness[row] = bounds_clamp((Bounds){0, 1e100}, margin);
    mixer->shares[row] = outside;
    found |= outside;
  }
  return ranks_any(rows->set->ranks, found);
}

static void gather_means(const Mixer *mixer, int radius) {
  weigh(mixer, radius);
  for (size_t f = 0; f < mixer->rows->set->count; ++f)
    gather(mixer, radius, mixer->weights, mixer->rows->fields[f].values, sums_of(mixer, f));
}

/* After gather_means. Returns false if the row has no open neighbour. */
static bool read_mean(const Mixer *mixer, size_t row, double *mean) {
  const StateSet *set = mixer->rows->set;
  if (!(mixer->rates[row] > LEAST_WEIGHT)) return false;
  for (size_t f = 0; f < set->count; ++f)
    mean[f] = bounds_clamp(set->bounds[f], sums_of(mixer, f)[row] / mixer->rates[row]);
  return true;
}

/* Later rounds ask for more than is needed, since neighbours that are near their own limit give
 * less than they are asked for. */
static void mix_outsiders(const Mixer *mixer, size_t round, int radius) {
  const Rows *rows = mixer->rows;
  gather_means(mixer, radius);
  for (size_t row = 0; row < rows->count; ++row) {
    double state[MAX_GROUP];
    double mean[MAX_GROUP];
    if (mixer->shares[row] == 0 || !read_mean(mixer, row, mean)) continue;
    rows_read(rows, row, state);
    mixer->shares[row] =
        smaller(set_shortfall(rows->set, mean, state, NULL) * (1 + 0.05 * (double)round), 1);
  }
  exchange(mixer, radius, 0, rows->set->count, true);
}

static octkeep_status judge_patches(const Mixer *mixer, Mixed *outcome) {
  const Rows *rows = mixer->rows;
  for (size_t row = 0; row < rows->count; ++row) mixer->openness[row] = 1;
  gather_means(mixer, WHOLE_PATCH);
  bool outside = false;
  for (size_t row = 0; row < rows->count && !outside; ++row) {
    double mean[MAX_GROUP];
    outside = mixer->shares[row] > 0 && read_mean(mixer, row, mean) &&
              !set_contains(rows->set, mean, NULL);
  }
  *outcome = ranks_any(rows->set->ranks, outside) ? MIXED_INFEASIBLE : MIXED_SOME;
  return agree(rows->set->ranks);
}

octkeep_status mix_until_admissible(const Mixer *mixer, Mixed *outcome) {
  *outcome = MIXED_ALL;
  for (size_t round = mixer->neighbours ? 0 : NEAR_ROUNDS; find_outsiders(mixer); ++round) {
    if (round == NEAR_ROUNDS + PATCH_ROUNDS) return judge_patches(mixer, outcome);
    mix_outsiders(mixer, round, round < NEAR_ROUNDS ? radii[round] : WHOLE_PATCH);
  }
  return agree(mixer->rows->set->ranks);
}
