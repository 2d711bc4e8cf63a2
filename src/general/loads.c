/* Right-hand sides of the general way in besides the defect's own: see correction/directions.h. */
#include <string.h>

#include "general/steps.h"

void general_test(Pool *pool, const GeneralField *field, size_t k, bool nominal,
                  const double *values, double *load) {
  const Space *space = field->space;
  Adaptation *adaptation = field->tables->adaptation;
  const double *jacobians = nominal ? adaptation_nominal_jacobians(adaptation) : NULL;
  Pool temporary = pool_beside(pool);
  double *buffer = TAKE(&temporary, double, space->cell_room);
  Weigher weigher;
  const size_t count =
      weigher_create(&temporary, field, &weigher) ? space->numbering.cell_count : 0;
  for (size_t index = 0; index < count; ++index) {
    const size_t cell = index / field->components;
    const size_t kind = kind_of(&adaptation->now, cell);
    const size_t size = space_element(space, index)->size;
    if (max_norm(size, space_cell_values(space, values, index, buffer)) == 0 ||
        is_activated(field, cell))
      continue;
    const PointSet *rule = &adaptation->rules[kind];
    if (!weigher_enter(&weigher, (Place){.cell = cell}, rule)) break;
    const Table *table = field->tables->references[kind].own;
    table_evaluate(table, rule->points.count, size, buffer, weigher.at_points);
    for (size_t q = 0; q < rule->points.count; ++q)
      weigher.at_points[q] *=
          (jacobians ? jacobians[cell] : weigher.weights[q]) * weigher_invariant(&weigher, k, q);
    memset(buffer, 0, size * sizeof(double));
    table_test(table, rule, size, weigher.at_points, buffer);
    const int32_t *dofs = space_cell_dofs(space, index);
    for (size_t i = 0; i < size; ++i) load[dofs[i]] += buffer[i];
  }
  pool_empty(&temporary);
}

/* Adds `jacobian` times (u_old - v, N_i) over an overlap. `work` holds two sets of points. */
static void add_overlap(const GeneralField *field, const octkeep_overlap *overlap, size_t component,
                        const double *now, double jacobian, double *work, double *defect) {
  Tables *tables = field->tables;
  const size_t old_kind = kind_of(&tables->adaptation->old, (size_t)overlap->old_cell);
  const size_t kind = kind_of(&tables->adaptation->now, (size_t)overlap->new_cell);
  if (tables->elements[old_kind].size == 0) return;
  const Meeting meeting = adaptation_meeting(tables->adaptation, overlap);
  const Table *old_table = tables_at(tables, old_kind, meeting.on_old);
  const Table *table = tables_at(tables, kind, meeting.on_new);
  if (!old_table || !table) return;
  const size_t count = meeting.on_new->points.count;
  table_evaluate(old_table, count, tables->elements[old_kind].size,
                 old_cell_values(field, component, (size_t)overlap->old_cell), work);
  table_evaluate(table, count, tables->elements[kind].size, now, work + count);
  for (size_t q = 0; q < count; ++q) work[q] = jacobian * (work[q] - work[count + q]);
  table_test(table, meeting.on_new, tables->elements[kind].size, work, defect);
}

void general_make_nominal(Pool *pool, const GeneralField *field, const double *injected,
                          Defect *defect) {
  Adaptation *adaptation = field->tables->adaptation;
  const double *jacobians = adaptation_nominal_jacobians(adaptation);
  double *buffer = TAKE(pool, double, field->space->cell_room + 2 * adaptation->most_points);
  double *vector = defect->vectors;
  for (size_t i = 0, size = 0; buffer && i < defect->count; ++i, vector += size) {
    const size_t index = defect->cells[i];
    const size_t cell = index / field->components;
    size = space_element(field->space, index)->size;
    if (max_norm(size, vector) == 0) continue;
    memset(vector, 0, size * sizeof(double));
    const double *now = space_cell_values(field->space, injected, index, buffer);
    for (const octkeep_overlap *overlap = first_overlap(adaptation, cell);
         overlap < first_overlap(adaptation, cell + 1); ++overlap)
      add_overlap(field, overlap, index % field->components, now, jacobians[cell],
                  buffer + field->space->cell_room, vector);
  }
  pool_drop(pool, buffer);
}
