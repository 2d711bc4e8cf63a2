/* The mass operator of the general way in: for each kind, a list of the cells whose matrix is a
 * multiple of the reference cell's, and a list of the others. */
#include <string.h>

#include "basis/power.h"
#include "general/activated.h"
#include "general/roots.h"
#include "general/steps.h"
#include "mass/layout.h"

typedef struct {
  size_t count;
  size_t place; /* of the next cell, among the operator's */
  int32_t *dofs;
  double *factors;
  const size_t *order; /* of the list's DoFs among the host's; NULL if it is the same */
} Cursor;

typedef struct {
  const GeneralField *field;
  const Adaptation *adaptation;
  MassOperator *op;
  Weigher weigher;
  Cursor *cursors; /* [list] */
  uint32_t *cells; /* of the operator */
  size_t count, dof_count;
  double *moments;
} Layout;

static size_t list_of(const Layout *layout, size_t index) {
  const size_t cell = index / layout->field->components;
  const bool plain = constant_jacobian(&layout->adaptation->now, cell) > 0 &&
                     !measure_is_weighted(layout->field->measure);
  return 2 * kind_of(&layout->adaptation->now, cell) + !plain;
}

/* A cell that has become active holds none of the mass that is to be kept. */
static bool is_chosen(const Layout *layout, size_t index) {
  return space_element(layout->op->space, index)->size > 0 &&
         region_has_cell(&layout->op->region, index) &&
         !is_activated(layout->field, index / layout->field->components);
}

/* List after list. The slots are numbered in this order, so that the pass over one list does not
 * draw the whole of a vector through the cache. */
static void choose_cells(Layout *layout) {
  const Space *space = layout->op->space;
  for (size_t index = 0; index < space->numbering.cell_count; ++index)
    layout->cursors[list_of(layout, index)].count += is_chosen(layout, index);
  for (size_t k = 0; k < 2 * layout->adaptation->host.kind_count; ++k) {
    layout->cursors[k].place = layout->count;
    layout->count += layout->cursors[k].count;
  }
  for (size_t index = 0; index < space->numbering.cell_count; ++index) {
    if (!is_chosen(layout, index)) continue;
    layout->cells[layout->cursors[list_of(layout, index)].place++] = (uint32_t)index;
    layout->dof_count += space_element(space, index)->size;
  }
}

/* Returns the cells' slots in turn, or NULL on failure. */
static const int32_t *number_slots(Pool *temporary, const Layout *layout) {
  MassOperator *op = layout->op;
  const uint8_t *sorts = slots_classify(temporary, op);
  int32_t *slots = TAKE(temporary, int32_t, layout->dof_count);
  if (!slots) return NULL;
  for (size_t k = 0, at = 0; k < layout->count; ++k) {
    const size_t size = space_element(op->space, layout->cells[k])->size;
    memcpy(slots + at, space_cell_dofs(op->space, layout->cells[k]), size * sizeof(int32_t));
    at += size;
  }
  memset(op->slots, 0xff, op->space->numbering.count * sizeof(int32_t));
  slots_number_outer(sorts, layout->dof_count, slots, op);
  return halo_renumber(&op->pool, &op->space->halo, op->slots, 0, &op->halo) ? slots : NULL;
}

/* A tensor product is multiplied one direction at a time, which at degree 3 in 3D is a fifth of the
 * work. */
static bool find_power(const Layout *layout, size_t kind, Power *power) {
  const Tables *tables = layout->field->tables;
  const PointSet *rule = &layout->adaptation->rules[kind];
  const Tabulation table = {layout->op->space->dim, tables->elements[kind].size, rule->points.count,
                            tables->references[kind].own->values, rule->weights};
  return power_find(&layout->op->pool, table, power);
}

static void factorise(const Power *power, CellList *list, Cursor *cursor) {
  list->dim = power->dim;
  list->n = power->n;
  list->matrix = list->points ? power->values : power->mass;
  list->points = list->points ? power->points : 0;
  cursor->order = power->dofs;
}

/* Roots are whole matrices, and share the lists' DoFs. */
static void create_lists(const Layout *layout, bool has_roots) {
  MassOperator *op = layout->op;
  const size_t list_count = 2 * layout->adaptation->host.kind_count;
  const size_t lanes = op->kernel->lanes;
  op->cell_lists = TAKE(&op->pool, CellList, list_count);
  Power power;
  bool is_power = false;
  for (size_t k = 0, searched = SIZE_MAX; op->cell_lists && k < list_count; ++k) {
    Cursor *cursor = &layout->cursors[k];
    if (cursor->count == 0) continue;
    if (searched != k / 2) is_power = !has_roots && find_power(layout, k / 2, &power);
    searched = k / 2;
    const Reference *reference = &layout->field->tables->references[k / 2];
    const size_t size = layout->field->tables->elements[k / 2].size;
    const size_t points = k % 2 ? layout->adaptation->rules[k / 2].points.count : 0;
    cursor->dofs = TAKE(&op->pool, int32_t, cursor->count * size);
    cursor->factors = TAKE_ZEROED(
        &op->pool, double, (cursor->count + lanes - 1) / lanes * lanes * size_max(points, 1));
    CellList *list = &op->cell_lists[op->cell_list_count++];
    *list = (CellList){1,
                       size,
                       points,
                       cursor->count,
                       cursor->dofs,
                       cursor->factors,
                       points ? reference->own->values : reference->mass};
    if (is_power) factorise(&power, list, cursor);
    op->scratch_items = size_max(op->scratch_items, cells_scratch_items(list));
    cursor->count = 0;
  }
}

static void add_plain(const Layout *layout, size_t index, const int32_t *slots,
                      const Cursor *cursor) {
  const GeneralField *field = layout->field;
  const size_t cell = index / field->components;
  const size_t kind = kind_of(&layout->adaptation->now, cell);
  const Reference *reference = &field->tables->references[kind];
  const size_t size = field->tables->elements[kind].size;
  const double jacobian = cursor->factors[cursor->count] =
      constant_jacobian(&layout->adaptation->now, cell);
  double *moments = layout->op->moments[index % field->components];
  for (size_t i = 0; i < size; ++i) {
    moments[slots[i]] += jacobian * reference->own->integrals[i];
    layout->op->inverse_diagonal[slots[i]] += jacobian * reference->mass[i * size + i];
  }
}

/* Adds `sign` times the moments from number `first` on, over what was last entered. */
static void add_moments(Layout *layout, size_t index, const Table *table, size_t first,
                        double sign) {
  const GeneralField *field = layout->field;
  Weigher *weigher = &layout->weigher;
  const size_t size = space_element(field->space, index)->size;
  for (size_t k = first; k < integral_count(field); ++k) {
    for (size_t q = 0; q < weigher->set->points.count; ++q)
      weigher->at_points[q] = weigher->weights[q] * weigher_invariant(weigher, k, q);
    memset(layout->moments, 0, size * sizeof(double));
    table_test(table, weigher->set, size, weigher->at_points, layout->moments);
    operator_scatter(layout->op, index, sign, layout->moments,
                     layout->op->moments[k + index % field->components]);
  }
}

static void remove_activated_parts(Layout *layout, size_t index) {
  const size_t cell = index / layout->field->components;
  for (const octkeep_overlap *overlap = first_overlap(layout->adaptation, cell);
       overlap < first_overlap(layout->adaptation, cell + 1); ++overlap) {
    const Table *table = enter_activated_part(&layout->weigher, overlap);
    if (table) add_moments(layout, index, table, 0, -1);
  }
}

/* Of the cell last entered. */
static void add_weighted(const Layout *layout, size_t size, const int32_t *slots,
                         const Cursor *cursor) {
  const Weigher *weigher = &layout->weigher;
  const size_t points = weigher->set->points.count;
  const size_t lanes = layout->op->kernel->lanes;
  const size_t lane = cursor->count % lanes;
  const double lift = weights_lift(points, weigher->weights);
  const double *values = layout->field->tables->references[weigher->set->points.id].own->values;
  double *factors = cursor->factors + (cursor->count - lane) * points + lane;
  memset(layout->moments, 0, size * sizeof(double));
  for (size_t q = 0; q < points; ++q, values += size) {
    const double factor = factors[q * lanes] =
        weigher->set->weights[q] * (weigher->weights[q] + lift);
    for (size_t i = 0; i < size; ++i) layout->moments[i] += factor * values[i] * values[i];
  }
  for (size_t i = 0; i < size; ++i) layout->op->inverse_diagonal[slots[i]] += layout->moments[i];
}

static void lay_out_cells(Layout *layout, const int32_t *slots) {
  for (size_t k = 0; k < layout->count; ++k) {
    const size_t index = layout->cells[k];
    const size_t list = list_of(layout, index);
    const size_t size = space_element(layout->op->space, index)->size;
    const bool plain = list % 2 == 0;
    Cursor *cursor = &layout->cursors[list];
    for (size_t i = 0; i < size; ++i)
      cursor->dofs[cursor->count * size + i] = slots[cursor->order ? cursor->order[i] : i];
    if (plain) add_plain(layout, index, slots, cursor);
    if (!plain || integral_count(layout->field) > 1) {
      if (!weigher_enter(&layout->weigher, (Place){.cell = index / layout->field->components},
                         &layout->adaptation->rules[list / 2]))
        return;
      add_moments(layout, index, layout->field->tables->references[list / 2].own, plain, 1);
    }
    if (!plain) add_weighted(layout, size, slots, cursor);
    if (activated_parts(layout->field, index / layout->field->components) > 0)
      remove_activated_parts(layout, index);
    ++cursor->count;
    slots += size;
  }
}

/* Collective. */
static bool needs_roots(Pool *temporary, const Layout *layout) {
  const Tables *tables = layout->field->tables;
  bool needed = false;
  for (size_t kind = 0;
       !failed(pool_ranks(temporary)) && kind < layout->adaptation->host.kind_count; ++kind)
    if (layout->cursors[2 * kind].count + layout->cursors[2 * kind + 1].count > 0)
      needed = needed || root_is_needed(temporary, tables->elements[kind].size,
                                        tables->references[kind].mass);
  return ranks_any(pool_ranks(temporary), needed);
}

/* Each cell's weight, averaged over its points. */
static const double *mean_factors(MassOperator *op, const CellList *list, double reference_volume) {
  if (list->points == 0) return list->factors;
  const size_t lanes = op->kernel->lanes;
  double *means = TAKE_ZEROED(&op->pool, double, list->count + lanes);
  for (size_t cell = 0; means && cell < list->count; ++cell)
    for (size_t q = 0; q < list->points; ++q)
      means[cell] += list->factors[(cell / lanes * list->points + q) * lanes + cell % lanes] /
                     reference_volume;
  return means;
}

static void lay_out_roots(const Layout *layout) {
  MassOperator *op = layout->op;
  CellList *roots = op->roots = TAKE(&op->pool, CellList, op->cell_list_count);
  const CellList *list = op->cell_lists;
  const double *root = NULL;
  for (size_t k = 0; roots && k < 2 * layout->adaptation->host.kind_count; ++k) {
    if (k % 2 == 0) root = NULL;
    if (layout->cursors[k].count == 0) continue;
    if (!root)
      root = root_create(&op->pool, list->n, layout->field->tables->references[k / 2].mass);
    *roots++ =
        (CellList){1,          list->n,
                   0,          list->count,
                   list->dofs, mean_factors(op, list, layout->adaptation->reference_volumes[k / 2]),
                   root};
    ++list;
  }
}

static octkeep_status assemble(const GeneralField *field, MassOperator *op) {
  Pool temporary = pool_beside(&op->pool);
  Layout layout = {field, field->tables->adaptation, op, .count = 0};
  layout.cursors = TAKE_ZEROED(&temporary, Cursor, 2 * layout.adaptation->host.kind_count);
  layout.cells = TAKE(&temporary, uint32_t, op->space->numbering.cell_count);
  layout.moments = TAKE(&temporary, double, op->space->cell_room);
  if (weigher_create(&temporary, field, &layout.weigher)) choose_cells(&layout);
  const bool has_roots = needs_roots(&temporary, &layout);
  const int32_t *slots = number_slots(&temporary, &layout);
  if (slots) {
    constraints_lay_out(op);
    create_lists(&layout, has_roots);
    if (operator_make_room(op, field->measure->count)) lay_out_cells(&layout, slots);
  }
  if (has_roots) lay_out_roots(&layout);
  pool_empty(&temporary);
  return operator_complete(op, field->measure->count);
}

/* The nominal operator is that of a field with no weight, on affine cells. */
octkeep_status general_assemble(const GeneralField *field, MassOperator *op) {
  if (!op->is_nominal) return assemble(field, op);
  Adaptation *adaptation = field->tables->adaptation;
  const Measure measure = measure_unweighted(field->measure, field->components);
  GeneralField plain = *field;
  plain.measure = &measure;
  plain.density = NULL;
  const double *jacobians = adaptation->now.jacobians;
  adaptation->now.jacobians = adaptation_nominal_jacobians(adaptation);
  const octkeep_status status = assemble(&plain, op);
  adaptation->now.jacobians = jacobians;
  return status;
}
