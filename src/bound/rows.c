#include "bound/rows.h"

octkeep_status rows_restore_relations(const Rows *rows) {
  const StateSet *set = rows->set;
  const Patches *patches = rows->patches;
  if (!set->relations) return OCTKEEP_OK;
  double *volumes = TAKE_ZEROED(rows->pool, double, patches->count);
  TRY(agree(set->ranks));
  for (size_t row = 0; row < rows->count; ++row)
    if (rows->sorts[row] != ROW_PINNED) volumes[part_of(patches, row)] += rows->moments[0][row];
  patches_sum(patches, 1, volumes);
  for (size_t row = 0; row < rows->count;) {
    const size_t part = part_of(patches, row);
    double state[MAX_GROUP] = {0};
    double shifts[MAX_GROUP];
    for (size_t f = 0; volumes[part] > 0 && f < set->count; ++f)
      state[f] = rows->fields[f].gaps[part * rows->integral_count] / volumes[part];
    set_evaluate_relations(set, state, shifts);
    for (const size_t end = part_end(patches, row, rows->count); row < end; ++row) {
      if (rows->sorts[row] == ROW_PINNED) continue;
      double values[MAX_GROUP];
      for (size_t f = 0; f < set->count; ++f) state[f] = rows_injected(rows, f, row);
      set_evaluate_relations(set, state, values);
      for (size_t j = 0; j < set->relations->count; ++j) values[j] += shifts[j];
      rows_read(rows, row, state);
      set_restore_relations(set, values, state);
      rows_write(rows, row, state);
    }
  }
  pool_drop(rows->pool, volumes);
  return OCTKEEP_OK;
}
