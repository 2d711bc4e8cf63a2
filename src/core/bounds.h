/* Ranges of values. */
#ifndef OCTKEEP_CORE_BOUNDS_H
#define OCTKEEP_CORE_BOUNDS_H

#include "core/sum.h"

/* Infinite where open. */
typedef struct {
  double lower, upper;
} Bounds;

#define UNBOUNDED ((Bounds){-INFINITY, INFINITY})
#define EMPTY_RANGE ((Bounds){INFINITY, -INFINITY})

static inline bool bounds_exist(Bounds bounds) {
  return !isinf(bounds.lower) || !isinf(bounds.upper);
}

static inline double bounds_clamp(Bounds bounds, double value) {
  return larger(bounds.lower, smaller(bounds.upper, value));
}

static inline Bounds bounds_widen(Bounds range, double value) {
  return (Bounds){smaller(value, range.lower), larger(value, range.upper)};
}

/* A value and its round-off. */
static inline Bounds bounds_about(double value) {
  return (Bounds){value - round_off(16, fabs(value)), value + round_off(16, fabs(value))};
}

static inline Bounds bounds_unite(Bounds a, Bounds b) {
  return (Bounds){smaller(a.lower, b.lower), larger(a.upper, b.upper)};
}

#endif
