#include "correction/restore.h"

/* An invariant is taken as dependent on others when the square of what is left of it is this small.
 */
#define DEPENDENT 1e-17L

/* The repair of several integrals may spread at this share of the peak of |d|. Without that, one
 * that is short where d is nearly zero would raise a spike elsewhere. */
#define SPREAD 1e-3

#define REFINEMENTS 3

/* A patch where d vanishes is repaired evenly. */
static octkeep_status restore_mass(Pool *pool, const MassOperator *op, const Patches *patches,
                                   double *correction) {
  const double *moments = op->moments[0];
  double *added = TAKE_ZEROED(pool, double, 3 * patches->count);
  TRY(agree(pool_ranks(pool)));
  double *along = added + patches->count;
  double *evenly = along + patches->count;
  for (size_t row = 0; row < op->rows;) {
    const size_t part = part_of(patches, row);
    const size_t end = part_end(patches, row, op->rows);
    Sum mass = {added[part], 0};
    Sum reach = {along[part], 0};
    Sum even = {evenly[part], 0};
    for (size_t length = 0; row < end; row += length) {
      length = chunk_end(row, end) - row;
      double units[SUM_CHUNK];
      for (size_t i = 0; i < length; ++i)
        units[i] = moments[row + i] * op->inverse_diagonal[row + i] * moments[row + i];
      sum_add(&mass, dot(length, moments + row, correction + row));
      sum_add(&reach, absolute_dot(length, units, correction + row));
      sum_add(&even, plain_sum(length, units));
    }
    added[part] = sum_value(mass);
    along[part] = sum_value(reach);
    evenly[part] = sum_value(even);
  }
  TRY(patches_sum(patches, added));
  TRY(patches_sum(patches, along));
  TRY(patches_sum(patches, evenly));
  for (size_t part = 0; part < patches->count; ++part) {
    const double missing = patches->gaps[part] - added[part];
    const bool follows = fabs(missing) < 16 * along[part];
    along[part] = follows ? missing / along[part] : 0;
    evenly[part] = !follows && evenly[part] > 0 ? missing / evenly[part] : 0;
  }
  for (size_t row = 0; row < op->rows;) {
    const double slope = along[part_of(patches, row)];
    const double level = evenly[part_of(patches, row)];
    for (const size_t end = part_end(patches, row, op->rows); row < end; ++row)
      correction[row] +=
          moments[row] * op->inverse_diagonal[row] * (slope * fabs(correction[row]) + level);
  }
  return OCTKEEP_OK;
}

/* G = m^T diag(weights) m. Nearby invariants, as 1 and x are on a small patch, make it
 * ill-conditioned, hence the extended precision. */
typedef struct {
  size_t count;
  Real entries[MAX_INTEGRALS][MAX_INTEGRALS];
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
  for (size_t i = 0; i < count * count; ++i)
    gram->entries[i / count][i % count] = (Real)sums[i].high + sums[i].low;
}

/* L D L^T in place, in the host's order, so the mass comes first. A dependent row gets D = 0. */
static void factor_gram(Gram *gram) {
  for (size_t k = 0; k < gram->count; ++k) {
    Real *row = gram->entries[k];
    const Real original = row[k];
    for (size_t l = 0; l < k; ++l) {
      const Real *other = gram->entries[l];
      for (size_t j = 0; j < l; ++j) row[l] -= row[j] * other[j] * gram->entries[j][j];
      row[l] = other[l] > 0 ? row[l] / other[l] : 0;
      row[k] -= row[l] * row[l] * other[l];
    }
    if (row[k] <= DEPENDENT * original) row[k] = 0;
  }
}

static void solve_gram(const Gram *gram, Real *x) {
  for (size_t k = 0; k < gram->count; ++k)
    for (size_t l = 0; l < k; ++l) x[k] -= gram->entries[k][l] * x[l];
  for (size_t k = gram->count; k-- > 0;) {
    x[k] = gram->entries[k][k] > 0 ? x[k] / gram->entries[k][k] : 0;
    for (size_t l = k + 1; l < gram->count; ++l) x[k] -= gram->entries[l][k] * x[l];
  }
}

static octkeep_status restore_invariants(Pool *pool, const MassOperator *op, const Balance *balance,
                                         double *correction) {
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
  factor_gram(&gram);
  for (int pass = 0; pass < REFINEMENTS; ++pass) {
    Sum added[MAX_INTEGRALS] = {{0, 0}};
    for (size_t k = 0; k < count; ++k)
      for (size_t row = 0; row < op->rows; ++row)
        sum_add(&added[k], op->moments[k][row] * correction[row]);
    ranks_sum(ranks, added, count);
    Real multipliers[MAX_INTEGRALS] = {0};
    for (size_t k = 0; k < count; ++k) multipliers[k] = balance->gaps[k] - sum_value(added[k]);
    solve_gram(&gram, multipliers);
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
      balance->count == 1 ? restore_mass(&temporary, op, patches, correction->vector)
                          : restore_invariants(&temporary, op, balance, correction->vector);
  pool_empty(&temporary);
  return status;
}
