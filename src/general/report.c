#include "general/report.h"

#include "correction/walls.h"
#include "general/activated.h"

void general_tally_result(Pool *pool, const GeneralField *field) {
  Pool temporary = pool_beside(pool);
  Weigher weigher;
  double *buffer = TAKE(&temporary, double, field->space->cell_room);
  const size_t count =
      weigher_create(&temporary, field, &weigher) ? field->tables->adaptation->now.count : 0;
  for (size_t cell = 0; cell < count && !failed(weigher.ranks); ++cell) {
    const bool activated = is_activated(field, cell);
    const bool in_part = is_activated_in_part(field, cell);
    if (!activated && !in_part && field->components == 1) continue;
    for (size_t c = 0, index = cell * field->components; c < field->components; ++c, ++index) {
      Tallies *tallies = &field->tallies[c];
      Integrals integrals;
      const double *values = space_cell_values(field->space, field->result, index, buffer);
      if (space_element(field->space, index)->size > 0 &&
          integrate_cell(&weigher, (Place){.cell = cell}, values, &integrals))
        sum_add(activated ? &tallies->activated : &tallies->after, integrals.values[0]);
      if (!in_part) continue;
      const double part = integrate_activated_parts(&weigher, cell, values).values[0];
      sum_add(&tallies->activated, part);
      sum_add(&tallies->after, -part);
    }
  }
  pool_empty(&temporary);
}

void general_sum_tallies(const Ranks *ranks, Tallies *tallies, size_t count) {
  ranks_sum(ranks, &tallies->before, count * (sizeof(Tallies) / sizeof(Sum)));
}

octkeep_report general_report(octkeep_report report, size_t components, const Tallies *tallies) {
  if (components > 1) {
    report.mass_before = sum_value(tallies->before);
    report.mass_after = sum_value(tallies->after);
    report.injection_loss = report.mass_before - sum_value(tallies->injected);
    report.displaced_mass = sum_value(tallies->displaced);
    report.seconds /= (double)components;
    report_imposed(sum_value(tallies->imposed), &report);
  } else {
    report.mass_after -= sum_value(tallies->added);
  }
  report.removed_mass += sum_value(tallies->removed);
  report.added_mass += sum_value(tallies->activated);
  report.mass_before += sum_value(tallies->removed) - sum_value(tallies->added);
  report.mass_after += sum_value(tallies->activated);
  return report;
}
