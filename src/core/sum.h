/* Compensated sums, and other small arithmetic that the numerics share. */
#ifndef OCTKEEP_CORE_SUM_H
#define OCTKEEP_CORE_SUM_H

#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "core/ieee.h"

typedef struct {
  double high, low;
} Sum;

/* Knuth's two-sum: `low` gathers the exact rounding error of each addition. */
static inline void sum_add(Sum *sum, double term) {
  const double total = sum->high + term;
  const double part = total - sum->high;
  sum->low += (sum->high - (total - part)) + (term - part);
  sum->high = total;
}

static inline double sum_value(Sum sum) { return sum.high + sum.low; }

/* A long sum is as good, and much quicker, if it compensates only between short chunks. */
#define SUM_CHUNK 64
static inline size_t chunk_end(size_t first, size_t end) {
  return end - first < SUM_CHUNK ? end : first + SUM_CHUNK;
}

/* Unlike fmax and fmin, these compile to one instruction. */
static inline double larger(double a, double b) { return a > b ? a : b; }
static inline double smaller(double a, double b) { return a < b ? a : b; }
static inline size_t size_max(size_t a, size_t b) { return a > b ? a : b; }

/* These keep four running results, so that no step waits for the one before. */
static inline double dot(size_t count, const double *a, const double *b) {
  double totals[4] = {0, 0, 0, 0};
  for (size_t i = 0; i + 4 <= count; i += 4)
    for (size_t k = 0; k < 4; ++k) totals[k] += a[i + k] * b[i + k];
  for (size_t i = count / 4 * 4; i < count; ++i) totals[0] += a[i] * b[i];
  return (totals[0] + totals[2]) + (totals[1] + totals[3]);
}

static inline double absolute_dot(size_t count, const double *a, const double *b) {
  double totals[4] = {0, 0, 0, 0};
  for (size_t i = 0; i + 4 <= count; i += 4)
    for (size_t k = 0; k < 4; ++k) totals[k] += fabs(a[i + k] * b[i + k]);
  for (size_t i = count / 4 * 4; i < count; ++i) totals[0] += fabs(a[i] * b[i]);
  return (totals[0] + totals[2]) + (totals[1] + totals[3]);
}

static inline double plain_sum(size_t count, const double *values) {
  double totals[4] = {0, 0, 0, 0};
  for (size_t i = 0; i + 4 <= count; i += 4)
    for (size_t k = 0; k < 4; ++k) totals[k] += values[i + k];
  for (size_t i = count / 4 * 4; i < count; ++i) totals[0] += values[i];
  return (totals[0] + totals[2]) + (totals[1] + totals[3]);
}

static inline double absolute_sum(size_t count, const double *values) {
  double total = 0;
  for (size_t i = 0; i < count; ++i) total += fabs(values[i]);
  return total;
}

static inline double max_norm(size_t count, const double *values) {
  double norms[4] = {0, 0, 0, 0};
  for (size_t i = 0; i + 4 <= count; i += 4)
    for (size_t k = 0; k < 4; ++k) norms[k] = larger(fabs(values[i + k]), norms[k]);
  for (size_t i = count / 4 * 4; i < count; ++i) norms[0] = larger(fabs(values[i]), norms[0]);
  return larger(larger(norms[0], norms[2]), larger(norms[1], norms[3]));
}

static inline bool are_equal(size_t count, const double *a, const double *b) {
  double distance = 0;
  for (size_t i = 0; i < count; ++i) distance += fabs(a[i] - b[i]);
  return distance == 0;
}

/* So many roundings of a sum of this magnitude. Subnormal terms round by more than their share. */
static inline double round_off(double roundings, double magnitude) {
  return roundings * DBL_EPSILON * magnitude + DBL_MIN;
}

/* SIZE_MAX if all are finite. */
static inline size_t first_not_finite(size_t count, const double *values, size_t stride) {
  for (size_t i = 0; i < count; ++i)
    if (!isfinite(values[i * stride])) return i;
  return SIZE_MAX;
}

/* The power of two that brings `magnitude` near 2^exponent. Scaling by it is exact. */
static inline double scale_towards(double magnitude, int exponent) {
  if (!(magnitude > 0) || isinf(magnitude)) return 1;
  const int shift = exponent - ilogb(magnitude);
  return ldexp(1, shift > 1000 ? 1000 : shift < -1000 ? -1000 : shift);
}

#endif
