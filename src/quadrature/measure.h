/* What defines the mass of a field: its element, its weight and its quadrature. */
#ifndef OCTKEEP_QUADRATURE_MEASURE_H
#define OCTKEEP_QUADRATURE_MEASURE_H

#include "core/balance.h"
#include "forest/shape.h"

/* What a field conserves: the integrals of w u and of g w u for each invariant g. */
typedef struct {
  const char *name;
  size_t field; /* its index in the transfer */
  octkeep_function weight;
  bool has_density;                   /* another field is part of the weight */
  size_t density;                     /* its index */
  const Basis *basis, *density_basis; /* on an octree alone */
  size_t count; /* of integrals; invariants[0] is unused, as integral 0 is the mass */
  octkeep_function invariants[MAX_INTEGRALS];
  bool leaves_displaced;      /* as the latest call has it */
  size_t points, fine_points; /* 0 for exact */
} Measure;

/* All but the bases, from fields that have been checked. */
void measure_describe(const octkeep_field *fields, size_t f, Measure *measure);

/* One of the measure's functions. Records a failure, and returns 0, if it is not finite there. */
double measure_call(Ranks *ranks, const Measure *measure, const octkeep_function *function,
                    const double x[3]);

static inline bool measure_is_weighted(const Measure *measure) {
  return measure->weight.evaluate || measure->has_density;
}

/* The same element with no weight, and only so many integrals. */
static inline Measure measure_unweighted(const Measure *measure, size_t count) {
  return (Measure){measure->name, measure->field, .basis = measure->basis, .count = count};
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
