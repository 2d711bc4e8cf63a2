/* One field in the general way in, and its integrals over single cells.
 *
 * Coupled fields count as one, with a component for each. Its space then has a cell and a DoF for
 * each of the host's and each component, components fastest, and integral c is the mass of
 * component c. */
#ifndef OCTKEEP_GENERAL_FIELD_H
#define OCTKEEP_GENERAL_FIELD_H

#include "general/tables.h"
#include "quadrature/weights.h"
#include "space/space.h"

/* On this rank. A cell that is active on one side only is not part of the balance. */
typedef struct {
  Sum before, injected; /* for components alone */
  Sum removed;          /* with cells that are no longer active */
  Sum added;            /* with such parts of a merged cell as were not active */
} Tallies;

typedef struct GeneralField {
  Tables *tables;
  const Measure *measure;
  const Space *space;
  size_t components;
  const octkeep_field *hosts; /* [component] */
  const struct GeneralField *density;
  double *result;
  double largest;   /* absolute old value, over all ranks */
  Tallies *tallies; /* [component], made by the defect */
} GeneralField;

static inline const double *old_cell_values(const GeneralField *field, size_t component,
                                            size_t cell) {
  return field->hosts[component].old_values + field->tables->old_starts[cell];
}

/* Whether the host's new cell has DoFs, and none of the old ones under it had. */
bool is_activated(const GeneralField *field, size_t cell);

/* Which cell's weight is meant. */
typedef struct {
  size_t cell; /* the host's */
  bool is_old; /* that cell */
  /* For a kept cell's old weight, which has the new cell's shape: 1 + the old cell; otherwise 0. */
  size_t kept_from;
} Place;

/* A field's weight on the cell last entered. */
typedef struct {
  const GeneralField *field;
  Ranks *ranks;
  const PointSet *set;
  double *weights;   /* [point], times the Jacobian */
  double *positions; /* [point][3] */
  bool function_is_negative;
  double *at_points, *density, *scratch;
} Weigher;

bool weigher_create(Pool *pool, const GeneralField *field, Weigher *weigher);

/* `set` may be NULL after a failure. */
bool weigher_enter(Weigher *weigher, Place place, const PointSet *set);

/* Of coefficients `values`, whose element has `size` functions and is tabulated at those points. */
void weigher_integrate(Weigher *weigher, const Table *table, size_t size, const double *values,
                       Integrals *integrals);

/* Whether the cell's mass is a constant times its reference cell's. */
static inline bool is_simple(const GeneralField *field, const octkeep_cells *cells, size_t cell) {
  return constant_jacobian(cells, cell) > 0 && !measure_is_weighted(field->measure) &&
         (field->measure->count == 1 || field->components > 1);
}

/* The integrals of one component over a whole cell; integral 0 is its mass. Enters the cell unless
 * it is simple. */
bool integrate_cell(Weigher *weigher, Place place, const double *values, Integrals *integrals);

/* Of one component, not of the field. */
static inline size_t integral_count(const GeneralField *field) {
  return field->components > 1 ? 1 : field->measure->count;
}

#endif
