#include "general/activated.h"

const Table *enter_activated_part(Weigher *weigher, const octkeep_overlap *overlap) {
  Tables *tables = weigher->field->tables;
  Adaptation *adaptation = tables->adaptation;
  const size_t cell = (size_t)overlap->new_cell;
  if (tables->elements[kind_of(&adaptation->old, (size_t)overlap->old_cell)].size > 0) return NULL;
  const PointSet *set = adaptation_meeting(adaptation, overlap).on_new;
  const Table *table = tables_at(tables, kind_of(&adaptation->now, cell), set);
  return table && weigher_enter(weigher, (Place){.cell = cell}, set) ? table : NULL;
}

Integrals integrate_activated_parts(Weigher *weigher, size_t cell, const double *values) {
  const Tables *tables = weigher->field->tables;
  const size_t size = tables->elements[kind_of(&tables->adaptation->now, cell)].size;
  Integrals total = {0};
  for (const octkeep_overlap *overlap = first_overlap(tables->adaptation, cell);
       overlap < first_overlap(tables->adaptation, cell + 1); ++overlap) {
    const Table *table = enter_activated_part(weigher, overlap);
    if (!table) continue;
    Integrals part;
    weigher_integrate(weigher, table, size, values, &part);
    total.values[0] += part.values[0];
    total.volume += part.volume;
  }
  return total;
}
