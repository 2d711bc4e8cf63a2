/* Step 4 for a discontinuous field, and the check that it has closed every gap. */
#include <float.h>

#include "discontinuous/steps.h"

void restore_cells(const Field *field, Defect *defect, double *values) {
  const Basis *basis = field->measure->basis;
  for (size_t cell = 0; cell < field->lineage->cells.count; ++cell) {
    CellMass *mass = &defect->masses[cell];
    const double missing = defect->gaps[cell] + (mass->injected - mass->now);
    if (fabs(missing) <= 4 * DBL_EPSILON * mass->magnitude || !(mass->volume > 0)) continue;
    for (size_t i = 0; i < basis->size; ++i)
      values[cell * basis->size + i] += missing / mass->volume * basis->one[i];
    mass->now += missing;
  }
}

octkeep_status sum_cells(Ranks *ranks, size_t cell_count, const Defect *defect, double *mass,
                         double *open) {
  TRY(agree(ranks));
  Sum sums[2] = {{0, 0}, {0, 0}};
  for (size_t cell = 0; cell < cell_count; ++cell) {
    const double added = defect->masses[cell].now - defect->masses[cell].injected;
    sum_add(&sums[0], added);
    if (defect->gaps) sum_add(&sums[1], fabs(added - defect->gaps[cell]));
  }
  ranks_sum(ranks, sums, 2);
  *mass = defect->balance.mass + sum_value(sums[0]);
  *open = sum_value(sums[1]);
  return OCTKEEP_OK;
}
