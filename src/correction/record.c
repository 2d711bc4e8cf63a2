#include "correction/record.h"

/* What the change of weights costs beyond a constant's share is the cell's own to take, as far as
 * that leaves it within the old field's variation. Under a density, a light cell would be thrown
 * far off by that, unless it is to keep its own mass and its weight is what it was. */
static double mass_to_take(const Reweighed *cell, double rest, double volume, bool same_volume) {
  if (cell->is_share || (cell->has_density && (cell->continuous || !same_volume))) return 0;
  const double limit = (cell->range.upper - cell->range.lower) * larger(volume, 0);
  return bounds_clamp((Bounds){-limit, limit}, rest);
}

/* Up to the field's variation, as far as the cell has displaced mass of its own. Where a density
 * has changed, that would ask most of the light cells, which can hold least. */
static double amplitude(const Reweighed *cell, double volume_change, double left, double volume) {
  const double variation = cell->range.upper - cell->range.lower;
  if (cell->has_density || variation == 0) return variation;
  const double claim = fabs(volume_change) + fabs(left) / variation;
  return claim > 0 ? variation * claim / (claim + fabs(volume)) : 0;
}

static void add_source(const Reweighed *cell, double mass, double *defect) {
  const Element *element = cell->element;
  const double volume = dot(element->size, element->one, cell->units);
  for (size_t i = 0; volume > 0 && i < element->size; ++i)
    defect[i] += mass / volume * cell->units[i];
}

void damp_undersampled(const Reweighed *cell, double sampled, double *defect) {
  const Element *element = cell->element;
  const double most = 2 * dot(element->size, element->one, cell->units);
  for (size_t i = 0; sampled > most && i < element->size; ++i) defect[i] *= most / sampled;
}

void comparison_settle(const Reweighed *cell, size_t integral_count, Comparison *comparison,
                       double *defect) {
  const Integrals *now = &comparison->now;
  const double scale = larger(fabs(cell->old_volume), fabs(now->volume));
  const double noise =
      cell->noise * scale * larger(fabs(cell->range.lower), fabs(cell->range.upper)) + DBL_MIN;
  const double mean = bounds_clamp(cell->range, cell->mean);
  const double volume = cell->old_volume - now->volume;
  const bool same_volume = fabs(volume) <= cell->noise * scale;
  const double displaced = comparison->gaps[0] - cell->shape_gap;
  const double rest = displaced - mean * volume;
  const bool reweighed = !same_volume || fabs(rest) > noise;
  bool defective = cell->differs || reweighed;
  for (size_t k = 1; k < integral_count; ++k)
    defective = defective || fabs(comparison->gaps[k]) > cell->noise * now->magnitudes[k];
  comparison->change = defective ? CELL_DEFECTIVE : CELL_ROUNDED;
  if (!reweighed) return;

  const double taken = mass_to_take(cell, rest, now->volume, same_volume);
  comparison->displaced = displaced;
  add_source(cell, taken, defect);
  if (same_volume && taken == rest) return;
  comparison->pooled = (Displaced){
      0,    displaced - taken, volume, mean, amplitude(cell, volume, rest - taken, now->volume),
      noise};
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
  sum_add(&recorder->sums.mass, comparison->now.values[0]);
  recorder->sums.displaced.high += comparison->displaced;
  recorder->sums.defects.high += comparison->change == CELL_DEFECTIVE;
  for (size_t k = 0; k < recorder->defect->balance.count; ++k) {
    recorder->sums.magnitudes[k].high += comparison->now.magnitudes[k];
    if (comparison->change == CELL_IDENTICAL) continue;
    sum_add(&recorder->sums.gaps[k], comparison->gaps[k]);
    recorder->sums.changed[k].high += comparison->now.magnitudes[k] + fabs(comparison->gaps[k]);
  }
}

static void add_pooled(Recorder *recorder, size_t cell, Displaced pooled) {
  Defect *defect = recorder->defect;
  defect->displaced =
      pool_reserve(recorder->pool, defect->displaced, defect->displaced_count + 1, sizeof pooled);
  if (failed(pool_ranks(recorder->pool))) return;
  pooled.cell = cell;
  defect->displaced[defect->displaced_count++] = pooled;
  pool_add_cell(&pooled, recorder->pool_sums);
}

void recorder_add(Recorder *recorder, size_t cell, const Comparison *comparison) {
  Defect *defect = recorder->defect;
  const Integrals *now = &comparison->now;
  add_to_sums(recorder, comparison);
  if (defect->masses)
    defect->masses[cell] =
        (CellMass){now->values[0], now->values[0], now->magnitudes[0], now->volume};
  if (!defect->changes) return;
  defect->changes[cell] = (uint8_t)comparison->change;
  if (defect->gaps) defect->gaps[cell] = comparison->gaps[0];
  if (comparison->change != CELL_DEFECTIVE) return;
  if (comparison->pooled.noise > 0) add_pooled(recorder, cell, comparison->pooled);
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

static octkeep_status sum_over_ranks(Ranks *ranks, Recorder *recorder) {
  Defect *defect = recorder->defect;
  Balance *balance = &defect->balance;
  recorder->sums.pooled_cells.high = (double)defect->displaced_count;
  for (size_t k = 0; k < POOL_SUMS; ++k) recorder->sums.pool[k].high = recorder->pool_sums[k];
  TRY(agree_and_sum(ranks, &recorder->sums.mass, sizeof recorder->sums / sizeof(Sum)));
  for (size_t k = 0; k < POOL_SUMS; ++k) recorder->pool_sums[k] = sum_value(recorder->sums.pool[k]);
  defect->exists = defect->changes && recorder->sums.defects.high > 0;
  defect->displaces = recorder->sums.pooled_cells.high > 0;
  defect->changes_volume = pool_volume_mass(recorder->pool_sums) != 0;
  balance->mass = sum_value(recorder->sums.mass);
  balance->displaced = sum_value(recorder->sums.displaced);
  for (size_t k = 0; k < balance->count; ++k) {
    balance->gaps[k] = sum_value(recorder->sums.gaps[k]);
    balance->changed[k] = sum_value(recorder->sums.changed[k]);
    balance->magnitudes[k] = larger(sum_value(recorder->sums.magnitudes[k]), balance->changed[k]);
  }
  return OCTKEEP_OK;
}

octkeep_status recorder_finish(Recorder *recorder, const char *name) {
  Ranks *ranks = pool_ranks(recorder->pool);
  Defect *defect = recorder->defect;
  const Balance *balance = &defect->balance;
  if (defect->vectors)
    defect->vectors = pool_shrink(recorder->pool, defect->vectors, recorder->used * sizeof(double));
  TRY(sum_over_ranks(ranks, recorder));
  for (size_t k = 0; k < balance->count; ++k)
    if (!isfinite(balance->gaps[k] + balance->magnitudes[k] + balance->mass))
      return refuse(ranks, OCTKEEP_ERROR_ARGUMENT,
                    "the integrals of field \"%s\" overflow. Scale the field or the mesh down.",
                    name);
  if (defect->changes && !defect->exists)
    count_rounded_cells(recorder->space->numbering.cell_count, defect);
  return OCTKEEP_OK;
}
