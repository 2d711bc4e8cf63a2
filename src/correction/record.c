#include "correction/record.h"

#include <string.h>

void density_shift_add(DensityShift *shift, size_t count, const double *rule, const double *weights,
                       const double *products) {
  shift->mass += dot(count, rule, products);
  shift->volume += dot(count, rule, weights);
  shift->absolute_volume += absolute_dot(count, rule, weights);
  for (size_t q = 0; q < count; ++q)
    shift->absolute_mass += copysign(rule[q], weights[q]) * products[q];
}

void damp_undersampled(const Reweighed *cell, double sampled, double *defect) {
  const double most = 2 * cell->lifted_volume;
  for (size_t i = 0; sampled > most && i < cell->element->size; ++i) defect[i] *= most / sampled;
}

/* Divides what a change of weights costs between the cell's shape and its density. */
static void divide_displaced(const Reweighed *cell, size_t integral_count, double volume_noise,
                             Comparison *comparison) {
  const double displaced = comparison->gaps[0] - cell->shape_gaps[0];
  const double volume = cell->old_volume - comparison->now.volume;
  const DensityShift shift = cell->shift;
  comparison->has_new_shape = fabs(volume - shift.volume) > volume_noise ||
                              fabs(displaced - shift.mass) > comparison->noise;
  comparison->integral = 0;
  comparison->left = cell->leaves && comparison->has_new_shape ? displaced - shift.mass : 0;
  comparison->displaced = cell->leaves ? comparison->left : displaced;
  comparison->gaps[0] -= comparison->left;
  for (size_t k = 1; comparison->left != 0 && k < integral_count; ++k)
    comparison->gaps[k] = cell->shape_gaps[k];
  /* A discontinuous cell that weighs what it did keeps its own momentum. */
  const bool keeps_own = !cell->continuous && fabs(shift.volume) <= volume_noise;
  comparison->shift =
      keeps_own || shift.absolute_volume <= volume_noise ? (DensityShift){0} : shift;
  comparison->handed_on = comparison->shift.mass;
  if (comparison->has_new_shape && !cell->leaves) comparison->handed_on += displaced - shift.mass;
  /* What rounding leaves of a dense cell's mass would show in a cell that has become light. */
  if (fabs(comparison->gaps[0] - comparison->handed_on) <= comparison->noise)
    comparison->handed_on = comparison->gaps[0];
}

void comparison_settle(const Reweighed *cell, size_t integral_count, Comparison *comparison,
                       double *defect) {
  const Integrals *now = &comparison->now;
  const double volume_noise = cell->noise * larger(fabs(cell->old_volume), fabs(now->volume));
  comparison->noise = volume_noise * larger(fabs(cell->range.lower), fabs(cell->range.upper)) +
                      cell->noise * now->magnitudes[0] + DBL_MIN;
  comparison->is_reweighed = fabs(cell->old_volume - now->volume) > volume_noise ||
                             fabs(comparison->gaps[0] - cell->shape_gaps[0]) > comparison->noise;
  bool defective = cell->differs;
  if (comparison->is_reweighed) {
    divide_displaced(cell, integral_count, volume_noise, comparison);
    defective |= !cell->leaves || cell->shift.absolute_volume > volume_noise;
  }
  for (size_t k = 1; k < integral_count; ++k)
    defective = defective || fabs(comparison->gaps[k]) > cell->noise * now->magnitudes[k];
  comparison->change = defective ? CELL_DEFECTIVE : CELL_ROUNDED;
  if (!cell->differs) memset(defect, 0, cell->element->size * sizeof(double));
}

/* For one more cell. */
static void make_room(const Recorder *recorder) {
  Defect *defect = recorder->defect;
  defect->cells = pool_reserve(recorder->pool, defect->cells, defect->count + 1, sizeof(uint32_t));
  defect->vectors = pool_reserve(recorder->pool, defect->vectors,
                                 recorder->used + recorder->space->cell_room, sizeof(double));
}

Recorder recorder_start(Pool *pool, const Space *space, size_t integral_count, DefectDetail detail,
                        Defect *defect) {
  const size_t cell_count = space->numbering.cell_count;
  const Recorder recorder = {pool, space, defect, .used = 0};
  *defect = (Defect){.balance.count = integral_count};
  if (detail >= DEFECT_VECTORS) {
    defect->changes = pool_take_filled(pool, cell_count, 1, CELL_IDENTICAL);
    make_room(&recorder);
  }
  if (detail == DEFECT_GAPS) defect->gaps = TAKE_ZEROED(pool, double, cell_count);
  if (!space->continuous) defect->masses = TAKE_ZEROED(pool, CellMass, cell_count);
  return recorder;
}

static void add_to_sums(Recorder *recorder, const Comparison *comparison) {
  recorder->sums.defects.high += comparison->change == CELL_DEFECTIVE;
  for (size_t k = 0; k < recorder->defect->balance.count; ++k) {
    IntegralSums *sums = &recorder->sums.of[k];
    sum_add(&sums->value, comparison->now.values[k]);
    sums->magnitude.high += comparison->now.magnitudes[k];
    if (comparison->change == CELL_IDENTICAL) continue;
    sum_add(&sums->gap, comparison->gaps[k]);
    sums->changed.high += comparison->now.magnitudes[k] + fabs(comparison->gaps[k]);
  }
}

static void add_reweighed(Recorder *recorder, size_t cell, const Comparison *comparison) {
  Defect *defect = recorder->defect;
  const DensityShift *shift = &comparison->shift;
  sum_add(&recorder->sums.displaced, comparison->displaced);
  sum_add(&recorder->sums.left, comparison->left);
  recorder->sums.new_shapes.high += comparison->has_new_shape;
  IntegralSums *sums = &recorder->sums.of[comparison->integral];
  sums->reweighed.high += comparison->displaced - comparison->left;
  if (!defect->changes || shift->absolute_volume == 0) return;
  sum_add(&sums->shifted_mass, shift->mass);
  sum_add(&sums->shifted_volume, shift->volume);
  sum_add(&sums->absolute_mass, shift->absolute_mass);
  sum_add(&sums->absolute_volume, shift->absolute_volume);
  sums->shift_noise.high += comparison->noise;
  defect->density_changes = pool_reserve(recorder->pool, defect->density_changes,
                                         defect->density_change_count + 1, sizeof(DensityChange));
  if (failed(pool_ranks(recorder->pool))) return;
  defect->density_changes[defect->density_change_count++] = (DensityChange){
      cell, shift->absolute_volume / (shift->absolute_volume + larger(comparison->now.volume, 0))};
}

void recorder_add(Recorder *recorder, size_t cell, const Comparison *comparison) {
  Defect *defect = recorder->defect;
  const Integrals *now = &comparison->now;
  add_to_sums(recorder, comparison);
  if (comparison->is_reweighed) add_reweighed(recorder, cell, comparison);
  if (defect->masses)
    defect->masses[cell] =
        (CellMass){now->values[0], now->values[0], now->magnitudes[0], now->volume};
  if (!defect->changes) return;
  defect->changes[cell] = (uint8_t)comparison->change;
  const bool hands_on = comparison->is_reweighed && !recorder->space->continuous;
  if (defect->gaps)
    defect->gaps[cell] = comparison->gaps[0] - (hands_on ? comparison->handed_on : 0);
  if (comparison->change != CELL_DEFECTIVE) return;
  defect->cells[defect->count++] = (uint32_t)cell;
  recorder->used += space_element(recorder->space, cell)->size;
  make_room(recorder);
}

/* Cells that each look like round-off may still add up to more. Then all of them have a defect. */
static void count_rounded_cells(size_t cell_count, Defect *defect) {
  const Balance *balance = &defect->balance;
  for (size_t k = 0; !defect->exists && k < balance->count; ++k)
    defect->exists = fabs(balance->gaps[k]) > 4 * DBL_EPSILON * balance->changed[k];
  for (size_t cell = 0; defect->exists && cell < cell_count; ++cell)
    if (defect->changes[cell] == CELL_ROUNDED) defect->changes[cell] = CELL_DEFECTIVE;
}

/* If the density's total has changed, a uniform field must still stay uniform. So the field's mean
 * times that change is for the whole domain. */
static void find_momentum(const IntegralSums *sums, size_t k, Defect *defect) {
  if (!(sum_value(sums->absolute_volume) > 0)) return;
  const double of_whole = sum_value(sums->absolute_mass) / sum_value(sums->absolute_volume) *
                          sum_value(sums->shifted_volume);
  const bool spreads = fabs(of_whole) > sum_value(sums->shift_noise);
  defect->momenta[k] = sum_value(sums->shifted_mass) - (spreads ? of_whole : 0);
  defect->density_has_changed = true;
  defect->spreads |= spreads;
}

static octkeep_status sum_over_ranks(Ranks *ranks, Recorder *recorder, bool leaves) {
  Defect *defect = recorder->defect;
  Balance *balance = &defect->balance;
  const size_t unused = (MAX_INTEGRALS - balance->count) * sizeof(IntegralSums);
  TRY(agree_and_sum(ranks, &recorder->sums.displaced,
                    (sizeof recorder->sums - unused) / sizeof(Sum)));
  defect->exists = defect->changes && recorder->sums.defects.high > 0;
  defect->displaces = recorder->sums.new_shapes.high > 0;
  defect->is_mapped = defect->displaces || recorder->sums.mapped_cells.high > 0;
  defect->spreads = defect->changes && defect->displaces && !leaves;
  balance->mass = sum_value(recorder->sums.of->value);
  balance->displaced = sum_value(recorder->sums.displaced);
  balance->left = sum_value(recorder->sums.left);
  for (size_t k = 0; k < balance->count; ++k) {
    const IntegralSums *sums = &recorder->sums.of[k];
    const double magnitude = sum_value(sums->magnitude);
    balance->gaps[k] = sum_value(sums->gap);
    balance->changed[k] = sum_value(sums->changed);
    balance->magnitudes[k] = larger(magnitude, balance->changed[k]);
    const double projected = sum_value(sums->value) + balance->gaps[k] - sum_value(sums->reweighed);
    defect->has_one_sign[k] = 2 * fabs(projected) > magnitude;
    find_momentum(sums, k, defect);
  }
  return OCTKEEP_OK;
}

octkeep_status recorder_finish(Recorder *recorder, const char *name, bool leaves) {
  Ranks *ranks = pool_ranks(recorder->pool);
  Defect *defect = recorder->defect;
  const Balance *balance = &defect->balance;
  if (defect->vectors)
    defect->vectors = pool_shrink(recorder->pool, defect->vectors, recorder->used * sizeof(double));
  TRY(sum_over_ranks(ranks, recorder, leaves));
  for (size_t k = 0; k < balance->count; ++k)
    if (!isfinite(balance->gaps[k] + balance->magnitudes[k] + balance->mass))
      return refuse(ranks, OCTKEEP_ERROR_ARGUMENT,
                    "the integrals of field \"%s\" overflow. Scale the field or the mesh down.",
                    name);
  if (defect->changes && !defect->exists)
    count_rounded_cells(recorder->space->numbering.cell_count, defect);
  return OCTKEEP_OK;
}
