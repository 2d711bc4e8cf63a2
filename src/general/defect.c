/* Step 2 of the general way in: records the comparison of each new cell. */
#include <string.h>

#include "general/compare.h"
#include "general/coupled.h"
#include "general/steps.h"

static void record_cells(Comparer *comparer, const double *injected, Recorder *recorder) {
  const GeneralField *field = comparer->field;
  for (size_t cell = 0; cell < comparer->adaptation->now.count; ++cell) {
    if (is_activated(field, cell)) continue;
    for (size_t c = 0, index = cell * field->components; c < field->components; ++c, ++index) {
      Comparison comparison;
      if (failed(comparer->weigher.ranks) ||
          !general_compare(comparer, index, injected, &comparison, recorder_room(recorder)))
        return;
      if (field->components > 1) coupled_book(field, c, &comparison);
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
  TRY(recorder_finish(&recorder, field->measure->name));
  return field->components > 1 ? coupled_return_displaced(pool, field, injected, defect)
                               : OCTKEEP_OK;
}
