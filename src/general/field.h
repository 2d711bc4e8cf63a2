/* One field in the general way in.
 *
 * Coupled fields count as one, with a component for each. Its space then has a cell and a DoF for
 * each of the host's and each component, components fastest, and integral c is the mass of
 * component c. */
#ifndef OCTKEEP_GENERAL_FIELD_H
#define OCTKEEP_GENERAL_FIELD_H

#include "correction/problem.h"
#include "general/tables.h"
#include "quadrature/weights.h"

/* The masses that a report needs besides the balance. That leaves out the cells that are active on
 * one side only, and has only the first component's mass. */
typedef struct {
  Sum before, injected, displaced, imposed, after; /* for components alone */
  Sum removed;                                     /* with cells that are no longer active */
  Sum added;     /* injected on such parts of a merged cell as were not active */
  Sum activated; /* in the result, on those parts and on whole cells */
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
  Tallies *tallies; /* [component] */
  Scaling scaling;  /* of its result */
} GeneralField;

static inline const double *old_cell_values(const GeneralField *field, size_t component,
                                            size_t cell) {
  return field->hosts[component].old_values + field->tables->old_starts[cell];
}

/* How many of the old cells under the host's new one had no DoFs; 0 if it has none itself. */
static inline size_t activated_parts(const GeneralField *field, size_t cell) {
  const Adaptation *adaptation = field->tables->adaptation;
  const Element *elements = field->tables->elements;
  size_t count = 0;
  for (const octkeep_overlap *overlap = first_overlap(adaptation, cell);
       overlap < first_overlap(adaptation, cell + 1); ++overlap)
    count += elements[kind_of(&adaptation->old, (size_t)overlap->old_cell)].size == 0;
  return elements[kind_of(&adaptation->now, cell)].size > 0 ? count : 0;
}

/* Whether the whole of it has become active. */
static inline bool is_activated(const GeneralField *field, size_t cell) {
  const size_t *firsts = field->tables->adaptation->first_overlaps;
  return activated_parts(field, cell) == firsts[cell + 1] - firsts[cell];
}

/* Whether the cell's mass is a constant times its reference cell's. */
static inline bool is_simple(const GeneralField *field, const octkeep_cells *cells, size_t cell) {
  return constant_jacobian(cells, cell) > 0 && !measure_is_weighted(field->measure) &&
         (field->measure->count == 1 || field->components > 1);
}

/* Of one component, not of the field. */
static inline size_t integral_count(const GeneralField *field) {
  return field->components > 1 ? 1 : field->measure->count;
}

#endif
