#include "correction/displaced.h"

/* An amplitude is below the field's variation over its cell. No cell moves by more than twice that.
 */
#define MAX_NEAR_SHARE 2

/* After the pool's sums. */
enum { PATCH_MASS = POOL_SUMS, PATCH_VOLUME, PATCH_SUMS };

void pool_add_cell(const Displaced *cell, double sums[POOL_SUMS]) {
  sums[POOL_MASS] += cell->mass;
  sums[POOL_VOLUME] += cell->volume;
  sums[POOL_ABSOLUTE_VOLUME] += fabs(cell->volume);
  sums[POOL_MEAN] += fabs(cell->volume) * cell->mean;
  sums[POOL_NOISE] += cell->noise;
}

double pool_volume_mass(const double sums[POOL_SUMS]) {
  if (!(sums[POOL_ABSOLUTE_VOLUME] > 0)) return 0;
  const double mass = sums[POOL_MEAN] / sums[POOL_ABSOLUTE_VOLUME] * sums[POOL_VOLUME];
  return fabs(mass) > sums[POOL_NOISE] ? mass : 0;
}

Shares pool_shares(const double sums[POOL_SUMS]) {
  const Bounds limits = {-MAX_NEAR_SHARE, MAX_NEAR_SHARE};
  const double rest = sums[POOL_MASS] - pool_volume_mass(sums);
  const double near = sums[POOL_NEAR] > 0 ? bounds_clamp(limits, rest / sums[POOL_NEAR]) : 0;
  const double left = sums[POOL_MASS] - near * sums[POOL_NEAR];
  if (fabs(left) <= sums[POOL_NOISE] || !(sums[POOL_FAR] > 0)) return (Shares){near, 0, 0};
  if (2 * fabs(sums[POOL_SIGNED]) > sums[POOL_FAR])
    return (Shares){near, left / sums[POOL_SIGNED], 0};
  return (Shares){near, 0, left / sums[POOL_FAR]};
}

/* Each DoF gets the largest amplitude of its cells, with the sign reversed for the exchange. */
static void spread_amplitudes(const Space *space, const Defect *defect, double *negated) {
  for (const Displaced *at = defect->displaced; at < defect->displaced + defect->displaced_count;
       ++at) {
    const Element *element = space_element(space, at->cell);
    const int32_t *dofs = space_cell_dofs(space, at->cell);
    for (size_t i = 0; i < element->size; ++i)
      negated[dofs[i]] = smaller(-at->amplitude * element->one[i], negated[dofs[i]]);
  }
  halo_export(&space->halo, COMBINE_MIN, negated);
}

/* Fills sums[part][PATCH_SUMS], which has room for the cells that are in no part. */
static void sum_parts(const MassOperator *op, const Patches *patches, const Defect *defect,
                      const double *negated, const double *injected, const double *correction,
                      double *sums) {
  for (const Displaced *at = defect->displaced; at < defect->displaced + defect->displaced_count;
       ++at)
    pool_add_cell(at, sums + part_of_cell(op, patches, at->cell) * PATCH_SUMS);
  for (size_t row = 0; row < op->rows;) {
    double *own = sums + part_of(patches, row) * PATCH_SUMS;
    Sum totals[PATCH_SUMS] = {{0, 0}};
    for (const size_t end = part_end(patches, row, op->rows); row < end; ++row) {
      const double moment = op->moments[0][row];
      const int32_t dof = op->row_dofs[row];
      sum_add(&totals[POOL_NEAR], -moment * negated[dof]);
      sum_add(&totals[POOL_SIGNED], moment * (injected[dof] + correction[row]));
      sum_add(&totals[POOL_FAR], moment * fabs(injected[dof] + correction[row]));
      sum_add(&totals[PATCH_MASS], moment * injected[dof]);
      sum_add(&totals[PATCH_VOLUME], moment);
    }
    for (size_t k = POOL_NEAR; k < PATCH_SUMS; ++k) own[k] += sum_value(totals[k]);
  }
}

static octkeep_status place(Pool *pool, const MassOperator *op, const Patches *patches,
                            const Defect *defect, const double *injected, Correction *correction) {
  double *negated = TAKE_ZEROED(pool, double, space_length(op->space));
  double *sums = TAKE_ZEROED(pool, double, (patches->count + 1) * PATCH_SUMS);
  TRY(agree(pool_ranks(pool)));
  spread_amplitudes(op->space, defect, negated);
  sum_parts(op, patches, defect, negated, injected, correction->vector, sums);
  patches_sum(patches, PATCH_SUMS, sums);
  for (size_t row = 0; row < op->rows;) {
    const Shares shares = pool_shares(sums + part_of(patches, row) * PATCH_SUMS);
    for (const size_t end = part_end(patches, row, op->rows); row < end; ++row) {
      const int32_t dof = op->row_dofs[row];
      const double value = injected[dof] + correction->vector[row];
      correction->vector[row] +=
          shares.scale * value + shares.far * fabs(value) - shares.near * negated[dof];
    }
  }
  double extremes[3] = {-INFINITY, -INFINITY, 0};
  for (size_t part = 0; part < patches->count; ++part) {
    const double *own = sums + part * PATCH_SUMS;
    if (!shares_reach_far(pool_shares(own)) || !(own[PATCH_VOLUME] > 0)) continue;
    const Bounds mean = bounds_about((own[PATCH_MASS] + patches->gaps[part]) / own[PATCH_VOLUME]);
    extremes[0] = larger(-mean.lower, extremes[0]);
    extremes[1] = larger(mean.upper, extremes[1]);
    extremes[2] = 1;
  }
  if (patches->parts) ranks_max(pool_ranks(pool), extremes, 3);
  correction->means = (Bounds){-extremes[0], extremes[1]};
  correction->cut_off |= extremes[2] > 0;
  return OCTKEEP_OK;
}

octkeep_status return_displaced_mass(Pool *pool, const MassOperator *op, const Patches *patches,
                                     const Defect *defect, const double *injected,
                                     Correction *correction) {
  if (!defect->displaces) return OCTKEEP_OK;
  Pool temporary = pool_beside(pool);
  const octkeep_status status = place(&temporary, op, patches, defect, injected, correction);
  pool_empty(&temporary);
  return status;
}
