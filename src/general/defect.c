/* Step 2 of the general way in: records the comparison of each new cell. */
#include <string.h>

#include "general/compare.h"
#include "general/steps.h"

/* Coupled fields count as one with an integral for each: see field.h. This moves the mass in a
 * comparison to the integral of component `own`, and tallies it. */
static void book_component(const GeneralField *field, size_t own, Comparison *comparison) {
  const double values[3] = {comparison->now.values[0], comparison->now.magnitudes[0],
                            comparison->gaps[0]};
  Tallies *tallies = &field->tallies[own];
  sum_add(&tallies->injected, values[0]);
  sum_add(&tallies->before, values[0]);
  sum_add(&tallies->before, values[2]);
  if (comparison->is_reweighed) {
    sum_add(&tallies->before, comparison->left);
    sum_add(&tallies->displaced, comparison->displaced);
  }
  comparison->integral = own;
  for (size_t k = 0; k < field->components; ++k) {
    comparison->now.values[k] = k == own ? values[0] : 0;
    comparison->now.magnitudes[k] = k == own ? values[1] : 0;
    comparison->gaps[k] = k == own ? values[2] : 0;
  }
}

static void record_cells(Comparer *comparer, const double *injected, Recorder *recorder) {
  const GeneralField *field = comparer->field;
  for (size_t cell = 0; cell < comparer->adaptation->now.count; ++cell) {
    if (is_activated(field, cell)) continue;
    recorder->sums.mapped_cells.high += !(constant_jacobian(&comparer->adaptation->now, cell) > 0);
    for (size_t c = 0, index = cell * field->components; c < field->components; ++c, ++index) {
      Comparison comparison;
      if (failed(comparer->weigher.ranks) ||
          !general_compare(comparer, index, injected, &comparison, recorder_room(recorder)))
        return;
      if (field->components > 1) book_component(field, c, &comparison);
      recorder_add(recorder, index, &comparison);
    }
  }
}

octkeep_status general_defect(Pool *pool, const GeneralField *field, const double *injected,
                              DefectDetail detail, Defect *defect) {
  Parts parts;
  TRY(parts_check(pool, field, &parts));
  Recorder recorder = recorder_start(pool, field->space, field->measure->count, detail, defect);
  Pool temporary = pool_beside(pool);
  Comparer comparer;
  memset(field->tallies, 0, field->components * sizeof(Tallies));
  if (general_comparer_create(&temporary, field, parts, &comparer))
    record_cells(&comparer, injected, &recorder);
  pool_empty(&temporary);
  return recorder_finish(&recorder, field->measure->name, field->measure->leaves_displaced);
}
