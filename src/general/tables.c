#include "general/tables.h"

#include "basis/dense.h"

/* How well an element must hold the constant 1. */
#define UNITY 1e-9

/* As in an element that has the constant twice. */
#define DEPENDENT 1e-13L

bool tables_evaluate(const Tables *tables, size_t kind, const double *point, double *values) {
  const size_t size = tables->elements[kind].size;
  return size == 0 ||
         (tables->host.evaluate(tables->host.user, (int32_t)kind, point, values) &&
          first_not_finite(size, values, 1) == SIZE_MAX) ||
         fail(pool_ranks(tables->adaptation->pool), OCTKEEP_ERROR_ARGUMENT,
              "the host's `evaluate` failed, or gave a NaN or an infinity, for field \"%s\" on "
              "kind %zu at (%g, %g, %g).",
              tables->name, kind, point[0], point[1], point[2]);
}

const Table *tables_at(Tables *tables, size_t kind, const PointSet *set) {
  Pool *pool = tables->adaptation->pool;
  if (!set) return NULL;
  if (set->points.id == kind && tables->references[kind].own) return tables->references[kind].own;
  void **known = cache_find(pool, &tables->at_points, kind, set->points.id);
  if (!known || *known) return known ? *known : NULL;
  const size_t size = tables->elements[kind].size;
  const size_t count = set->points.count;
  Table *table = TAKE(pool, Table, 1);
  double *values = TAKE(pool, double, (count + 1) * size);
  if (!values) return NULL;
  *table = (Table){values, values + count * size};
  for (size_t q = 0; q < count; ++q)
    if (!tables_evaluate(tables, kind, set->points.points + 3 * q, values + q * size)) return NULL;
  for (size_t i = 0; i < size; ++i) {
    Real integral = 0;
    for (size_t q = 0; q < count; ++q) integral += (Real)set->weights[q] * values[q * size + i];
    table->integrals[i] = (double)integral;
  }
  return *known = table;
}

size_t *tables_starts(const Tables *tables, const octkeep_cells *cells, size_t copies) {
  size_t *starts = TAKE(tables->adaptation->pool, size_t, cells->count * copies + 1);
  if (!starts) return NULL;
  starts[0] = 0;
  for (size_t cell = 0, at = 0; cell < cells->count; ++cell)
    for (size_t k = 0; k < copies; ++k, ++at)
      starts[at + 1] = starts[at] + tables->elements[kind_of(cells, cell)].size;
  return starts;
}

static void fill_mass(const PointSet *rule, size_t size, const Reference *reference) {
  for (size_t q = 0; q < rule->points.count; ++q) {
    const double *values = reference->own->values + q * size;
    for (size_t i = 0; i < size; ++i)
      for (size_t j = 0; values[i] != 0 && j <= i; ++j)
        reference->mass[i * size + j] += rule->weights[q] * (values[i] * values[j]);
  }
  for (size_t i = 0; i < size; ++i)
    for (size_t j = 0; j < i; ++j) reference->mass[j * size + i] = reference->mass[i * size + j];
  for (size_t i = 0; reference->factor && i < size * size; ++i)
    reference->factor[i] = reference->mass[i];
  if (reference->factor) dense_factor(size, reference->factor, DEPENDENT);
}

/* The projection of 1. Its coefficients are mostly whole numbers, which rounding must not blur. */
static void fit_constant(size_t size, const Reference *reference, Real *work, double *one) {
  for (size_t i = 0; i < size; ++i) work[i] = reference->own->integrals[i];
  dense_solve(size, reference->factor, work);
  for (size_t i = 0; i < size; ++i)
    one[i] = (double)(fabsl(work[i] - roundl(work[i])) < 1e-10L ? roundl(work[i]) : work[i]);
}

/* Also sets the element's noise. */
static bool check_constant(const Tables *tables, size_t kind, bool modal) {
  Element *element = &tables->elements[kind];
  const double *values = tables->references[kind].own->values;
  double growth = 1;
  for (size_t q = 0; element->size > 0 && q < tables->adaptation->rules[kind].points.count;
       ++q, values += element->size) {
    growth = larger(absolute_sum(element->size, values), growth);
    if (fabs(dot(element->size, element->one, values) - 1) > UNITY)
      return fail(pool_ranks(tables->adaptation->pool),
                  modal ? OCTKEEP_ERROR_UNSUPPORTED : OCTKEEP_ERROR_ARGUMENT,
                  modal ? "the element of field \"%s\" on kind %zu cannot hold a constant, so it "
                          "has no mass to keep."
                        : "the functions of field \"%s\" on kind %zu do not sum to one. Give such "
                          "an element OCTKEEP_BASIS_MODAL.",
                  tables->name, kind);
  }
  element->noise = smaller(32 * DBL_EPSILON * growth, 1e-8);
  return true;
}

static bool check_element(const Tables *tables, size_t kind) {
  Ranks *ranks = pool_ranks(tables->adaptation->pool);
  const octkeep_element *element = &tables->host.of_kind[kind];
  const size_t points = tables->adaptation->rules[kind].points.count;
  if (element->dof_count < 0 || (uint32_t)element->basis > OCTKEEP_BASIS_MODAL)
    return fail(ranks, OCTKEEP_ERROR_ARGUMENT,
                "the element of field \"%s\" on kind %zu has %d DoFs and the basis %d. Give a "
                "count, and an OCTKEEP_BASIS_ value.",
                tables->name, kind, element->dof_count, element->basis);
  if (element->dof_count > OCTKEEP_MAX_CELL_DOFS)
    return fail(ranks, OCTKEEP_ERROR_UNSUPPORTED,
                "the element of field \"%s\" on kind %zu has %d DoFs, and the limit is %d.",
                tables->name, kind, element->dof_count, OCTKEEP_MAX_CELL_DOFS);
  return (size_t)element->dof_count <= points || element->basis == OCTKEEP_BASIS_MODAL ||
         fail(ranks, OCTKEEP_ERROR_ARGUMENT,
              "the element of field \"%s\" on kind %zu has %d DoFs, and the kind's rule only %zu "
              "points. Give a rule that is exact for the mass matrix.",
              tables->name, kind, element->dof_count, points);
}

static bool describe_kind(Tables *tables, size_t kind, bool continuous) {
  if (!check_element(tables, kind)) return false;
  Pool *pool = tables->adaptation->pool;
  const PointSet *rule = &tables->adaptation->rules[kind];
  const size_t size = (size_t)tables->host.of_kind[kind].dof_count;
  const bool modal = size > 0 && tables->host.of_kind[kind].basis == OCTKEEP_BASIS_MODAL;
  Reference *reference = &tables->references[kind];
  double *one = TAKE(pool, double, size);
  tables->elements[kind] = (Element){size, one, .node_count = modal ? rule->points.count : size};
  reference->own = tables_at(tables, kind, rule);
  reference->mass = TAKE_ZEROED(pool, double, size *size);
  if (modal || !continuous) reference->factor = TAKE(pool, Real, (size + 1) * size);
  if (failed(pool_ranks(pool))) return false;
  fill_mass(rule, size, reference);
  for (size_t i = 0; i < size; ++i) one[i] = 1;
  if (modal) {
    fit_constant(size, reference, reference->factor + size * size, one);
    tables->elements[kind].to_nodes =
        (CellMatrix){1, rule->points.count, size, reference->own->values};
  }
  tables->cell_room =
      size_max(tables->cell_room, size_max(size, tables->elements[kind].node_count));
  return check_constant(tables, kind, modal);
}

bool tables_create(Adaptation *adaptation, const octkeep_field *field, Tables *tables) {
  const size_t kind_count = adaptation->host.kind_count;
  *tables = (Tables){adaptation, field->name, *field->space->elements, .cell_room = 1};
  if (kind_count > 0 && (!tables->host.of_kind || !tables->host.evaluate))
    return fail(pool_ranks(adaptation->pool), OCTKEEP_ERROR_ARGUMENT,
                "the elements of field \"%s\" need `of_kind` and `evaluate`.", field->name);
  tables->elements = TAKE_ZEROED(adaptation->pool, Element, kind_count + 1);
  tables->references = TAKE_ZEROED(adaptation->pool, Reference, kind_count);
  if (!tables->references) return false;
  for (size_t kind = 0; kind < kind_count; ++kind)
    if (adaptation->is_used[kind] &&
        !describe_kind(tables, kind, field->space->element == OCTKEEP_ELEMENT_CONTINUOUS))
      return false;
  tables->old_starts = tables_starts(tables, &adaptation->old, 1);
  return tables->old_starts != NULL;
}
