/* Step 4 for a discontinuous field, and the check that it has closed every gap. */
#include <float.h>

#include "discontinuous/steps.h"

static double missing_mass(const Defect *defect, size_t cell) {
  return defect->gaps[cell] + (defect->masses[cell].injected - defect->masses[cell].now);
}

static void add_constant(const Space *space, size_t cell, double constant, double *values) {
  const Element *element = space_element(space, cell);
  double *own = values + space_start(space, cell);
  for (size_t i = 0; i < element->size; ++i) own[i] += constant * element->one[i];
}

static void add_mass(Defect *defect, size_t cell, double mass) {
  defect->gaps[cell] += mass;
  defect->masses[cell].now += mass;
}

/* As correction/displaced.h does for nodes. Collective. */
static void return_momentum_to_cells(const Ranks *ranks, const Space *space, Defect *defect,
                                     double *values) {
  const DensityChange *changes = defect->density_changes;
  Sum mass = {0, 0};
  for (size_t k = 0; k < defect->density_change_count; ++k)
    sum_add(&mass, changes[k].share * larger(defect->masses[changes[k].cell].volume, 0));
  ranks_sum(ranks, &mass, 1);
  for (size_t k = 0; sum_value(mass) > 0 && k < defect->density_change_count; ++k) {
    const double volume = defect->masses[changes[k].cell].volume;
    const double constant =
        volume > 0 ? defect->momenta[0] * (changes[k].share / sum_value(mass)) : 0;
    add_constant(space, changes[k].cell, constant, values);
    add_mass(defect, changes[k].cell, constant * volume);
  }
}

/* The rule of correction/displaced.h, with phi = f. Collective. */
static void spread_over_cells(const Ranks *ranks, const Space *space, Defect *defect,
                              double *values, Correction *correction, Scaling *added) {
  enum { TAKEN, MASS, MAGNITUDE, VOLUME, SUMS };
  Sum sums[SUMS] = {{0, 0}};
  for (size_t cell = 0; cell < space->numbering.cell_count; ++cell) {
    const CellMass mass = defect->masses[cell];
    sum_add(&sums[TAKEN], defect->gaps[cell]);
    sum_add(&sums[MASS], mass.now);
    sums[MAGNITUDE].high += fabs(mass.now);
    sum_add(&sums[VOLUME], mass.volume);
  }
  ranks_sum(ranks, sums, SUMS);
  const double missing = defect->balance.gaps[0] - sum_value(sums[TAKEN]);
  const double volume = sum_value(sums[VOLUME]);
  if (!(volume > 0) || fabs(missing) <= round_off(2, defect->balance.changed[0])) return;
  const bool scales =
      defect->has_one_sign[0] && holds_mass(sum_value(sums[MASS]), sums[MAGNITUDE].high);
  const Scaling scaling = *added =
      (Scaling){scales ? missing / sum_value(sums[MASS]) : 0, scales ? 0 : missing / volume, false};
  for (size_t cell = 0; cell < space->numbering.cell_count; ++cell) {
    for (size_t i = space_start(space, cell); i < space_start(space, cell + 1); ++i)
      values[i] += scaling.scale * values[i];
    add_constant(space, cell, scaling.shift, values);
    add_mass(
        defect, cell,
        scaling.scale * defect->masses[cell].now + scaling.shift * defect->masses[cell].volume);
  }
  correction->means = bounds_about((defect->balance.mass + defect->balance.gaps[0]) / volume);
}

octkeep_status restore_cells(Ranks *ranks, const Space *space, Defect *defect, double *values,
                             Correction *correction, Scaling *scaling) {
  for (size_t cell = 0; cell < space->numbering.cell_count; ++cell) {
    CellMass *mass = &defect->masses[cell];
    const double missing = missing_mass(defect, cell);
    if (fabs(missing) <= 4 * DBL_EPSILON * mass->magnitude || !(mass->volume > 0)) continue;
    add_constant(space, cell, missing / mass->volume, values);
    mass->now += missing;
    correction->restored += fabs(missing);
  }
  if (!defect->spreads && !defect->density_has_changed) return OCTKEEP_OK;
  TRY(agree(ranks));
  if (defect->density_has_changed) return_momentum_to_cells(ranks, space, defect, values);
  spread_over_cells(ranks, space, defect, values, correction, scaling);
  return OCTKEEP_OK;
}

octkeep_status sum_cells(Ranks *ranks, size_t cell_count, const Defect *defect, double *mass,
                         double *open, double *restored) {
  TRY(agree(ranks));
  Sum sums[3] = {{0, 0}, {0, 0}, {*restored, 0}};
  for (size_t cell = 0; cell < cell_count; ++cell) {
    const double added = defect->masses[cell].now - defect->masses[cell].injected;
    sum_add(&sums[0], added);
    if (defect->gaps) sum_add(&sums[1], fabs(added - defect->gaps[cell]));
  }
  ranks_sum(ranks, sums, 3);
  *mass = defect->balance.mass + sum_value(sums[0]);
  *open = defect->gaps
              ? larger(sum_value(sums[1]), fabs(sum_value(sums[0]) - defect->balance.gaps[0]))
              : 0;
  *restored = sum_value(sums[2]);
  return OCTKEEP_OK;
}
