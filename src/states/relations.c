#include "states/relations.h"

#include "basis/dense.h"

/* The square of the share of a field that the others may leave unexplained. */
#define DEPENDENT 1e-12L

/* A smaller coefficient is round-off. */
#define NEGLIGIBLE 1e-13

/* A relation cannot be met when so little of its weight is left by those before it. */
#define EXHAUSTED 1e-10

static void sort_by_rank(size_t count, const Sample *samples, size_t *order) {
  for (size_t f = 0; f < count; ++f) {
    size_t at = f;
    for (; at > 0 && samples[order[at - 1]].rank > samples[f].rank; --at) order[at] = order[at - 1];
    order[at] = f;
  }
}

/* A field that varies by round-off alone counts as constant. */
static void centre_chunk(const Sample *sample, size_t first, size_t length, double *out) {
  const Bounds range = sample->range;
  const double middle = range.lower / 2 + range.upper / 2;
  const double factor =
      range.upper - range.lower > round_off(64, fabs(middle)) ? 1 / sample->scale : 0;
  const double *ones = sample->old.ones;
  for (size_t i = 0; i < length; ++i)
    out[i] = factor * (sample->old.values[first + i] - (ones ? ones[first + i] * middle : middle));
}

/* The products of the constant and the fields with each other, in the lower triangle. */
static void sum_products(size_t count, const Sample *samples, const size_t *order,
                         double (*chunks)[SUM_CHUNK], Sum *sums) {
  const OldVector old = samples->old;
  for (size_t first = 0; first < old.count; first += SUM_CHUNK) {
    const size_t length = chunk_end(first, old.count) - first;
    for (size_t i = 0; i < length; ++i) chunks[0][i] = old.ones ? old.ones[first + i] : 1;
    for (size_t k = 0; k < count; ++k)
      centre_chunk(&samples[order[k]], first, length, chunks[k + 1]);
    for (size_t k = 0; k <= count; ++k)
      for (size_t l = 0; l <= k; ++l) {
        Real total = 0;
        for (size_t i = 0; i < length; ++i) total += (Real)chunks[k][i] * chunks[l][i];
        sum_add(&sums[k * (count + 1) + l], (double)total);
        sums[k * (count + 1) + l].low += (double)(total - (double)total);
      }
  }
}

/* Row k of the factor has the fit of column k by those before it. */
static void read_relation(size_t size, const Real *factor, size_t k, const size_t *order,
                          double *coefficients) {
  Real fit[MAX_GROUP + 1];
  for (size_t l = k; l-- > 1;) {
    fit[l] = factor[k * size + l];
    for (size_t j = l + 1; j < k; ++j) fit[l] -= factor[j * size + l] * fit[j];
    coefficients[order[l - 1]] = fabsl(fit[l]) > NEGLIGIBLE ? (double)-fit[l] : 0;
  }
  coefficients[order[k - 1]] = 1;
}

octkeep_status relations_find(Pool *pool, size_t count, const Sample *samples,
                              Relations *relations) {
  const size_t size = count + 1;
  double *coefficients = TAKE_ZEROED(pool, double, 2 * count * count);
  double(*chunks)[SUM_CHUNK] = pool_take(pool, size, sizeof *chunks);
  Sum *sums = TAKE_ZEROED(pool, Sum, size * size);
  Real *factor = TAKE(pool, Real, size * size);
  TRY(agree(pool_ranks(pool)));
  *relations = (Relations){0, count, coefficients, .mobility = coefficients + count * count};
  size_t order[MAX_GROUP];
  sort_by_rank(count, samples, order);
  sum_products(count, samples, order, chunks, sums);
  ranks_sum(pool_ranks(pool), sums, size * size);
  for (size_t i = 0; i < size * size; ++i) factor[i] = (Real)sums[i].high + sums[i].low;
  dense_factor(size, factor, DEPENDENT);
  for (size_t k = 1; factor[0] > 0 && k < size; ++k) {
    if (factor[k * size + k] > 0) continue;
    read_relation(size, factor, k, order, coefficients + relations->count * count);
    relations->dependents[relations->count++] = order[k - 1];
    relations->is_dependent[order[k - 1]] = true;
  }
  return OCTKEEP_OK;
}

/* One relation after another, each within what those before it leave free. */
bool relations_spread(const Relations *relations, const double *weights, const double *residuals,
                      double *change) {
  const size_t n = relations->field_count;
  double *mobility = relations->mobility;
  for (size_t k = 0; k < n; ++k) {
    for (size_t l = 0; l < n; ++l) mobility[k * n + l] = k == l ? weights[k] : 0;
    if (residuals) change[k] = 0;
  }
  bool met = true;
  for (size_t j = 0; j < relations->count; ++j) {
    const double *a = relations->coefficients + j * n;
    double direction[MAX_GROUP];
    double left = 0;
    double whole = 0;
    for (size_t k = 0; k < n; ++k) {
      direction[k] = dot(n, mobility + k * n, a);
      left += a[k] * direction[k];
      whole += a[k] * a[k] * weights[k];
    }
    const double open = residuals ? residuals[j] - dot(n, a, change) : 0;
    if (!(left > EXHAUSTED * whole + 1e-200)) {
      met &= !residuals || fabs(open) <= round_off(16, fabs(residuals[j]));
      continue;
    }
    for (size_t k = 0; k < n; ++k) {
      const double share = direction[k] / left;
      if (residuals) change[k] += share * open;
      for (size_t l = 0; l < n; ++l) mobility[k * n + l] -= share * direction[l];
    }
  }
  return met;
}
