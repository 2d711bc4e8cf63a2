/* Step 4 for a discontinuous field, and the check that it has closed every gap. */
#include <float.h>

#include "discontinuous/steps.h"

/* After the pool's sums: the weight of the displaced cells, and that of all. */
enum { POOLED_VOLUME = POOL_SUMS, WHOLE_VOLUME, CELL_SUMS };

static double missing_mass(const Defect *defect, size_t cell) {
  return defect->gaps[cell] + (defect->masses[cell].injected - defect->masses[cell].now);
}

static void add_constant(const Space *space, size_t cell, double constant, double *values) {
  const Element *element = space_element(space, cell);
  double *own = values + space_start(space, cell);
  for (size_t i = 0; i < element->size; ++i) own[i] += constant * element->one[i];
}

/* The displaced cells give up all that the solve has left them short of. */
static void sum_pool(const Ranks *ranks, size_t cell_count, Defect *defect,
                     double sums[CELL_SUMS]) {
  for (Displaced *at = defect->displaced; at < defect->displaced + defect->displaced_count; ++at) {
    const double volume = larger(defect->masses[at->cell].volume, 0);
    at->mass = missing_mass(defect, at->cell);
    defect->gaps[at->cell] -= at->mass;
    pool_add_cell(at, sums);
    sums[POOL_NEAR] += at->amplitude * volume;
    sums[POOLED_VOLUME] += volume;
  }
  Sum whole[3] = {{0, 0}};
  for (size_t cell = 0; cell < cell_count; ++cell) {
    sum_add(&whole[0], fabs(defect->masses[cell].now));
    sum_add(&whole[2], defect->masses[cell].now);
    sum_add(&whole[1], defect->masses[cell].volume);
  }
  sums[POOL_SIGNED] = sum_value(whole[2]);
  sums[POOL_FAR] = sum_value(whole[0]);
  sums[WHOLE_VOLUME] = sum_value(whole[1]);
  ranks_totals(ranks, sums, CELL_SUMS);
}

/* As correction/displaced.h does for nodes. Returns the range of the new mean, if that has moved.
 */
static Bounds share_pool(const Ranks *ranks, const Space *space, Defect *defect, double *values) {
  double sums[CELL_SUMS] = {0};
  sum_pool(ranks, space->numbering.cell_count, defect, sums);
  const Shares shares = pool_shares(sums);
  for (size_t cell = 0; shares_reach_far(shares) && cell < space->numbering.cell_count; ++cell) {
    CellMass *mass = &defect->masses[cell];
    const double factor = shares.scale + shares.far * ((mass->now > 0) - (mass->now < 0));
    for (size_t i = space_start(space, cell); i < space_start(space, cell + 1); ++i)
      values[i] += factor * values[i];
    defect->gaps[cell] += factor * mass->now;
    mass->now += factor * mass->now;
  }
  const double left = sums[POOL_MASS] - shares.near * sums[POOL_NEAR] -
                      shares.scale * sums[POOL_SIGNED] - shares.far * sums[POOL_FAR];
  for (const Displaced *at = defect->displaced; at < defect->displaced + defect->displaced_count;
       ++at) {
    CellMass *mass = &defect->masses[at->cell];
    if (!(mass->volume > 0)) continue;
    const double constant = shares.near * at->amplitude + left / sums[POOLED_VOLUME];
    add_constant(space, at->cell, constant, values);
    defect->gaps[at->cell] += constant * mass->volume;
    mass->now += constant * mass->volume;
  }
  const double mean = (defect->balance.mass + defect->balance.gaps[0]) / sums[WHOLE_VOLUME];
  return shares_reach_far(shares) ? bounds_about(mean) : EMPTY_RANGE;
}

octkeep_status restore_cells(Ranks *ranks, const Space *space, Defect *defect, double *values,
                             Correction *correction) {
  if (defect->displaces) {
    TRY(agree(ranks));
    correction->means = share_pool(ranks, space, defect, values);
  }
  for (size_t cell = 0; cell < space->numbering.cell_count; ++cell) {
    CellMass *mass = &defect->masses[cell];
    const double missing = missing_mass(defect, cell);
    if (fabs(missing) <= 4 * DBL_EPSILON * mass->magnitude || !(mass->volume > 0)) continue;
    add_constant(space, cell, missing / mass->volume, values);
    mass->now += missing;
    correction->restored += fabs(missing);
  }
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
