/* What defines the mass of a field: its element, its weight and its quadrature. */
#ifndef OCTKEEP_QUADRATURE_MEASURE_H
#define OCTKEEP_QUADRATURE_MEASURE_H

#include "core/balance.h"
#include "forest/shape.h"

/* What a field conserves: the integrals of w u and of g w u for each invariant g. */
typedef struct {
  const char *name;
  size_t field; /* its index in the transfer */
  const Basis *basis;
  octkeep_function weight;
  const Basis *density_basis; /* of the field that is part of the weight, or NULL */
  size_t density;             /* its index */
  size_t count;               /* of integrals; invariants[0] is unused, as integral 0 is the mass */
  octkeep_function invariants[MAX_INTEGRALS];
  size_t points, fine_points; /* 0 for exact */
} Measure;

static inline bool measure_is_weighted(const Measure *measure) {
  return measure->weight.evaluate || measure->density_basis;
}

static inline bool measure_needs_positions(const Measure *measure) {
  return measure->weight.evaluate || measure->count > 1;
}

/* On a plain cell, the mass matrix is a multiple of the reference cell's. */
static inline bool measure_is_plain(const Measure *measure, Shape shape) {
  return shape_is_affine(shape) && !measure_is_weighted(measure);
}

/* Its mass is all that counts, and needs no quadrature. */
static inline bool measure_is_simple(const Measure *measure, Shape shape) {
  return measure_is_plain(measure, shape) && measure->count == 1;
}

#endif
