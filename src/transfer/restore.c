#include "transfer/restore.h"

/* An invariant is taken as dependent on others when the square of what is left of it is this small.
 */
#define DEPENDENT 1e-17L

/* The repair of several integrals may spread at this share of the peak of |d|. Without that, one
 * that is short where d is nearly zero would raise a spike elsewhere. */
#define SPREAD 1e-3

#define REFINEMENTS 3

/* A patch where d vanishes is repaired evenly. */
octkeep_status restore_mass(Job *job, const System *system, const Patches *patches,
                            double *correction) {
  const double *moments = system->moments[0];
  double *added = TAKE_ZEROED(job->pool, double, 3 * patches->count);
  TRY(agree(job->ranks));
  double *along = added + patches->count;
  double *evenly = along + patches->count;
  for (size_t row = 0; row < system->rows;) {
    const size_t piece = piece_of(patches, row);
    const size_t end = piece_end(patches, row, system->rows);
    Sum mass = {added[piece], 0};
    Sum reach = {along[piece], 0};
    Sum even = {evenly[piece], 0};
    for (size_t length = 0; row < end; row += length) {
      length = chunk_end(row, end) - row;
      double units[SUM_CHUNK];
      for (size_t i = 0; i < length; ++i)
        units[i] = moments[row + i] * system->inverse_diagonal[row + i] * moments[row + i];
      sum_add(&mass, dot(length, moments + row, correction + row));
      sum_add(&reach, absolute_dot(length, units, correction + row));
      sum_add(&even, plain_sum(length, units));
    }
    added[piece] = sum_value(mass);
    along[piece] = sum_value(reach);
    evenly[piece] = sum_value(even);
  }
  TRY(patches_sum(patches, added));
  TRY(patches_sum(patches, along));
  TRY(patches_sum(patches, evenly));
  for (size_t piece = 0; piece < patches->count; ++piece) {
    const double missing = patches->gaps[piece] - added[piece];
    const bool follows = fabs(missing) < 16 * along[piece];
    along[piece] = follows ? missing / along[piece] : 0;
    evenly[piece] = !follows && evenly[piece] > 0 ? missing / evenly[piece] : 0;
  }
  for (size_t row = 0; row < system->rows;) {
    const double slope = along[piece_of(patches, row)];
    const double level = evenly[piece_of(patches, row)];
    for (const size_t end = piece_end(patches, row, system->rows); row < end; ++row)
      correction[row] +=
          moments[row] * system->inverse_diagonal[row] * (slope * fabs(correction[row]) + level);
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

static void sum_gram(const Job *job, const System *system, const double *weights, Gram *gram) {
  Sum sums[MAX_INTEGRALS * MAX_INTEGRALS];
  const size_t count = gram->count = job->measure->count;
  for (size_t k = 0; k < count; ++k)
    for (size_t l = 0; l <= k; ++l) {
      Sum total = {0, 0};
      for (size_t row = 0; row < system->rows; ++row) {
        const Sum term =
            split((Real)weights[row] * system->moments[k][row] * system->moments[l][row]);
        sum_add(&total, term.high);
        total.low += term.low;
      }
      sums[k * count + l] = sums[l * count + k] = total;
    }
  ranks_sum(job->ranks, sums, count * count);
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

octkeep_status restore_invariants(const Job *job, const System *system, double *correction) {
  const size_t count = job->measure->count;
  const double peak = ranks_largest(job->ranks, max_norm(system->rows, correction));
  double *weights = TAKE(job->pool, double, system->rows);
  TRY(agree(job->ranks));
  for (size_t row = 0; row < system->rows; ++row)
    weights[row] =
        ((peak > 0 ? fabs(correction[row]) / peak : 0) + SPREAD) * system->inverse_diagonal[row];
  Gram gram;
  sum_gram(job, system, weights, &gram);
  factor_gram(&gram);
  for (int pass = 0; pass < REFINEMENTS; ++pass) {
    Sum added[MAX_INTEGRALS] = {{0, 0}};
    for (size_t k = 0; k < count; ++k)
      for (size_t row = 0; row < system->rows; ++row)
        sum_add(&added[k], system->moments[k][row] * correction[row]);
    ranks_sum(job->ranks, added, count);
    Real multipliers[MAX_INTEGRALS] = {0};
    for (size_t k = 0; k < count; ++k) multipliers[k] = job->ledger.gaps[k] - sum_value(added[k]);
    solve_gram(&gram, multipliers);
    for (size_t row = 0; row < system->rows; ++row) {
      Real change = 0;
      for (size_t k = 0; k < count; ++k) change += multipliers[k] * system->moments[k][row];
      correction[row] += (double)(weights[row] * change);
    }
  }
  return OCTKEEP_OK;
}
