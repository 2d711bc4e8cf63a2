#include "correction/restore.h"

#include "basis/dense.h"

/* An invariant is taken as dependent on others when the square of what is left of it is this small.
 */
#define DEPENDENT 1e-17L

/* The repair of several integrals may spread at this share of the peak of |d|. Without that, one
 * that is short where d is nearly zero would raise a spike elsewhere. */
#define SPREAD 1e-3

#define REFINEMENTS 3

/* A patch's sums: the mass that d adds, and what a unit of either kind of repair would add. */
enum { ADDED, ALONG, EVENLY, REPAIR_SUMS };

static void sum_parts(const MassOperator *op, const Patches *patches, const double *correction,
                      double *sums) {
  const double *moments = op->moments[0];
  for (size_t row = 0; row < op->rows;) {
    double *own = sums + part_of(patches, row) * REPAIR_SUMS;
    const size_t end = part_end(patches, row, op->rows);
    Sum totals[REPAIR_SUMS] = {{own[ADDED], 0}, {own[ALONG], 0}, {own[EVENLY], 0}};
    for (size_t length = 0; row < end; row += length) {
      length = chunk_end(row, end) - row;
      double units[SUM_CHUNK];
      for (size_t i = 0; i < length; ++i)
        units[i] = moments[row + i] * op->inverse_diagonal[row + i] * moments[row + i];
      sum_add(&totals[ADDED], dot(length, moments + row, correction + row));
      sum_add(&totals[ALONG], absolute_dot(length, units, correction + row));
      sum_add(&totals[EVENLY], plain_sum(length, units));
    }
    for (size_t k = 0; k < REPAIR_SUMS; ++k) own[k] = sum_value(totals[k]);
  }
}

/* A patch where d vanishes is repaired evenly. */
static octkeep_status restore_mass(Pool *pool, const MassOperator *op, const Patches *patches,
                                   double *correction, double *restored) {
  double of_whole[REPAIR_SUMS] = {0};
  double *sums =
      patches->parts ? TAKE_ZEROED(pool, double, REPAIR_SUMS * patches->count) : of_whole;
  if (patches->parts) TRY(agree(pool_ranks(pool)));
  sum_parts(op, patches, correction, sums);
  patches_sum(patches, REPAIR_SUMS, sums);
  *restored = 0;
  for (size_t part = 0; part < patches->count; ++part) {
    double *own = sums + part * REPAIR_SUMS;
    const double missing = patches->gaps[part] - own[ADDED];
    const bool follows = fabs(missing) < 16 * own[ALONG];
    own[ALONG] = follows ? missing / own[ALONG] : 0;
    own[EVENLY] = !follows && own[EVENLY] > 0 ? missing / own[EVENLY] : 0;
    if (patches_is_root(patches, part)) *restored += fabs(missing);
  }
  if (patches->parts) *restored = ranks_total(pool_ranks(pool), *restored);
  for (size_t row = 0; row < op->rows;) {
    const double slope = sums[part_of(patches, row) * REPAIR_SUMS + ALONG];
    const double level = sums[part_of(patches, row) * REPAIR_SUMS + EVENLY];
    for (const size_t end = part_end(patches, row, op->rows); row < end; ++row)
      correction[row] +=
          op->moments[0][row] * op->inverse_diagonal[row] * (slope * fabs(correction[row]) + level);
  }
  return OCTKEEP_OK;
}

/* G = m^T diag(weights) m. Nearby invariants, as 1 and x are on a small patch, make it
 * ill-conditioned, hence the extended precision. */
typedef struct {
  size_t count;
  Real entries[MAX_INTEGRALS * MAX_INTEGRALS];
} Gram;

static Sum split(Real value) { return (Sum){(double)value, (double)(value - (double)value)}; }

static void sum_gram(const Ranks *ranks, const MassOperator *op, const double *weights,
                     Gram *gram) {
  Sum sums[MAX_INTEGRALS * MAX_INTEGRALS];
  const size_t count = gram->count;
  for (size_t k = 0; k < count; ++k)
    for (size_t l = 0; l <= k; ++l) {
      Sum total = {0, 0};
      for (size_t row = 0; row < op->rows; ++row) {
        const Sum term = split((Real)weights[row] * op->moments[k][row] * op->moments[l][row]);
        sum_add(&total, term.high);
        total.low += term.low;
      }
      sums[k * count + l] = sums[l * count + k] = total;
    }
  ranks_sum(ranks, sums, count * count);
  for (size_t i = 0; i < count * count; ++i) gram->entries[i] = (Real)sums[i].high + sums[i].low;
}

static octkeep_status restore_invariants(Pool *pool, const MassOperator *op, const Balance *balance,
                                         double *correction, double *restored) {
  Ranks *ranks = pool_ranks(pool);
  const size_t count = balance->count;
  const double peak = ranks_largest(ranks, max_norm(op->rows, correction));
  double *weights = TAKE(pool, double, op->rows);
  TRY(agree(ranks));
  for (size_t row = 0; row < op->rows; ++row)
    weights[row] =
        ((peak > 0 ? fabs(correction[row]) / peak : 0) + SPREAD) * op->inverse_diagonal[row];
  Gram gram = {.count = count};
  sum_gram(ranks, op, weights, &gram);
  /* In the host's order, so the mass comes first. */
  dense_factor(count, gram.entries, DEPENDENT);
  for (int pass = 0; pass < REFINEMENTS; ++pass) {
    Sum added[MAX_INTEGRALS] = {{0, 0}};
    for (size_t k = 0; k < count; ++k)
      for (size_t row = 0; row < op->rows; ++row)
        sum_add(&added[k], op->moments[k][row] * correction[row]);
    ranks_sum(ranks, added, count);
    Real multipliers[MAX_INTEGRALS] = {0};
    for (size_t k = 0; k < count; ++k) multipliers[k] = balance->gaps[k] - sum_value(added[k]);
    if (pass == 0) *restored = fabs((double)multipliers[0]);
    dense_solve(count, gram.entries, multipliers);
    for (size_t row = 0; row < op->rows; ++row) {
      Real change = 0;
      for (size_t k = 0; k < count; ++k) change += multipliers[k] * op->moments[k][row];
      correction[row] += (double)(weights[row] * change);
    }
  }
  return OCTKEEP_OK;
}

octkeep_status restore_integrals(Pool *pool, const MassOperator *op, const Patches *patches,
                                 const Balance *balance, Correction *correction) {
  Pool temporary = pool_beside(pool);
  const octkeep_status status =
      balance->count == 1
          ? restore_mass(&temporary, op, patches, correction->vector, &correction->restored)
          : restore_invariants(&temporary, op, balance, correction->vector, &correction->restored);
  pool_empty(&temporary);
  return status;
}
