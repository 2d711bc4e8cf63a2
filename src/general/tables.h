/* One space's elements in the general way in, tabulated from the host's function. */
#ifndef OCTKEEP_GENERAL_TABLES_H
#define OCTKEEP_GENERAL_TABLES_H

#include "basis/element.h"
#include "basis/polynomials.h"
#include "general/adaptation.h"

/* An element at a set of points. */
typedef struct {
  double *values;    /* [point][DoF] */
  double *integrals; /* [DoF], by the set's weights */
} Table;

/* An element on its reference cell. */
typedef struct {
  const Table *own; /* at its kind's rule */
  double *mass;     /* [DoF][DoF] */
  Real *factor;     /* of that, by dense_factor; for a discontinuous or modal element alone */
} Reference;

typedef struct {
  Adaptation *adaptation;
  const char *name; /* of a field on the space, for messages */
  octkeep_elements host;
  Element *elements;     /* [kind] */
  Reference *references; /* [kind] */
  size_t cell_room;      /* as in Space */
  size_t *old_starts;    /* [old cell + 1], into a field's old values */
  Cache at_points;       /* by kind and set */
} Tables;

/* Of the kinds that are in use. `field` is the first on its space, whose `elements` is checked. */
bool tables_create(Adaptation *adaptation, const octkeep_field *field, Tables *tables);

/* The host's functions at one point, checked. */
bool tables_evaluate(const Tables *tables, size_t kind, const double *point, double *values);

/* NULL on failure. */
const Table *tables_at(Tables *tables, size_t kind, const PointSet *set);

/* [cell + 1]: where each cell's coefficients begin, if it is listed `copies` times in a row. */
size_t *tables_starts(const Tables *tables, const octkeep_cells *cells, size_t copies);

static inline void table_evaluate(const Table *table, size_t points, size_t size,
                                  const double *values, double *at_points) {
  for (size_t q = 0; q < points; ++q) at_points[q] = dot(size, table->values + q * size, values);
}

/* Adds the integrals against the basis functions of `at_points`, by the set's weights. */
static inline void table_test(const Table *table, const PointSet *set, size_t size,
                              const double *at_points, double *restrict moments) {
  for (size_t q = 0; q < set->points.count; ++q) {
    const double factor = set->weights[q] * at_points[q];
    const double *values = table->values + q * size;
    for (size_t i = 0; i < size; ++i) moments[i] += factor * values[i];
  }
}

#endif
