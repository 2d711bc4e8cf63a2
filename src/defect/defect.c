#include "defect/defect.h"

#include <float.h>

#include "defect/compare.h"

#define LOOK_AHEAD 8

/* One rank's part of a Balance. */
typedef struct {
  Sum mass, gaps[MAX_INTEGRALS], magnitudes[MAX_INTEGRALS], changed[MAX_INTEGRALS], defects;
} BalanceSums;

/* The cells that may have changed. */
typedef struct {
  size_t count;
  uint32_t *cells;
} Candidates;

/* NaN if one of the cell's values is. */
ALWAYS_INLINE double cell_mean(size_t size, const double *integrals, const double *vector,
                               const int32_t *dofs) {
  double means[4]; /* a continuous element has at least so many nodes */
  for (size_t k = 0; k < 4; ++k) means[k] = integrals[k] * vector[dofs[k]];
  size_t i = 4;
  for (; i + 4 <= size; i += 4)
    for (size_t k = 0; k < 4; ++k) means[k] += integrals[i + k] * vector[dofs[i + k]];
  for (; i < size; ++i) means[0] += integrals[i] * vector[dofs[i]];
  return (means[0] + means[2]) + (means[1] + means[3]);
}

/* Sums the kept cells whose values are all `confirmed`, as most are, and lists all others. */
ALWAYS_INLINE void sum_kept_cells(size_t size, const Field *field, const double *confirmed,
                                  Candidates *candidates, BalanceSums *sums) {
  const double *integrals = field->measure->basis->integrals;
  const double *volumes = field->lineage->cells.volumes;
  const int32_t *dofs = field->space->numbering.cell_dofs;
  uint32_t *restrict next = candidates->cells;
  uint32_t cell = 0;
  for (const Kept *kept = field->lineage->match.kept;; ++kept) {
    while (cell < kept->first) *next++ = cell++;
    if (kept->count == 0) break;
    for (const uint32_t end = cell + kept->count; cell < end;) {
      double masses[SUM_CHUNK];
      size_t count = 0;
      for (const size_t limit = chunk_end(cell, end); cell < limit; ++cell) {
        const double mean = cell_mean(size, integrals, confirmed, dofs + cell * size);
        masses[count] = volumes[cell] * mean;
        *next = cell;
        const bool differs = isnan(mean);
        count += (size_t)!differs;
        next += differs;
      }
      sum_add(&sums->mass, plain_sum(count, masses));
      sums->magnitudes[0].high += absolute_sum(count, masses);
    }
  }
  candidates->count = (size_t)(next - candidates->cells);
}

/* Whether a kept cell with the same values has the same integrals, found without quadrature. */
static bool skips_kept_cells(const Measure *measure) {
  return basis_is_continuous(measure->basis) && !measure_is_weighted(measure) &&
         measure->count == 1;
}

static Candidates find_candidates(Pool *pool, const Field *field, const double *injected,
                                  BalanceSums *sums) {
  const size_t size = field->measure->basis->size;
  Candidates candidates = {0, TAKE(pool, uint32_t, field->lineage->cells.count)};
  if (!skips_kept_cells(field->measure)) {
    for (; candidates.cells && candidates.count < field->lineage->cells.count; ++candidates.count)
      candidates.cells[candidates.count] = (uint32_t)candidates.count;
    return candidates;
  }
  double *confirmed = TAKE(pool, double, space_length(field->space));
  if (!confirmed) return candidates;
  origins_confirm(field->origins, field->measure->field, injected, confirmed);
  if (size == 4) {
    sum_kept_cells(4, field, confirmed, &candidates, sums);
  } else if (size == 8) {
    sum_kept_cells(8, field, confirmed, &candidates, sums);
  } else {
    sum_kept_cells(size, field, confirmed, &candidates, sums);
  }
  pool_drop(pool, confirmed);
  return candidates;
}

static void add_to_sums(BalanceSums *sums, size_t count, const Comparison *comparison) {
  sum_add(&sums->mass, comparison->now.values[0]);
  sums->defects.high += comparison->change == CELL_DEFECTIVE;
  for (size_t k = 0; k < count; ++k) {
    sums->magnitudes[k].high += comparison->now.magnitudes[k];
    if (comparison->change == CELL_IDENTICAL) continue;
    sum_add(&sums->gaps[k], comparison->gaps[k]);
    sums->changed[k].high += comparison->now.magnitudes[k] + fabs(comparison->gaps[k]);
  }
}

static octkeep_status sum_over_ranks(Ranks *ranks, const Measure *measure, BalanceSums *sums,
                                     Defect *defect) {
  TRY(agree(ranks));
  ranks_sum(ranks, &sums->mass, sizeof *sums / sizeof(Sum));
  Balance *balance = &defect->balance;
  *balance = (Balance){.count = measure->count, .mass = sum_value(sums->mass)};
  defect->exists = sums->defects.high > 0;
  for (size_t k = 0; k < measure->count; ++k) {
    balance->gaps[k] = sum_value(sums->gaps[k]);
    balance->changed[k] = sum_value(sums->changed[k]);
    balance->magnitudes[k] = larger(sum_value(sums->magnitudes[k]), balance->changed[k]);
    if (!isfinite(balance->gaps[k] + balance->magnitudes[k] + balance->mass))
      return refuse(ranks, OCTKEEP_ERROR_ARGUMENT,
                    "the integrals of field \"%s\" overflow. Scale the field or the mesh down.",
                    measure->name);
  }
  return OCTKEEP_OK;
}

/* For one more cell. */
static void make_room(Pool *pool, size_t size, Defect *defect) {
  defect->cells = pool_reserve(pool, defect->cells, defect->count + 1, sizeof(uint32_t));
  defect->vectors = pool_reserve(pool, defect->vectors, defect->count + 1, size * sizeof(double));
}

static void record_cell(Pool *pool, size_t size, size_t cell, const Comparison *comparison,
                        Defect *defect) {
  defect->changes[cell] = (uint8_t)comparison->change;
  if (defect->gaps) defect->gaps[cell] = comparison->gaps[0];
  if (comparison->change != CELL_DEFECTIVE) return;
  defect->cells[defect->count++] = (uint32_t)cell;
  make_room(pool, size, defect);
}

static void compare_cells(Pool *pool, Comparer *comparer, Candidates candidates, Defect *defect,
                          BalanceSums *sums) {
  const Field *field = comparer->field;
  const size_t size = field->measure->basis->size;
  const bool skips = skips_kept_cells(field->measure);
  const Kept *kept = field->lineage->match.kept;
  for (size_t i = 0; i < candidates.count && !failed(pool_ranks(pool)); ++i) {
    if (skips && i + LOOK_AHEAD < candidates.count)
      field_prefetch(field, candidates.cells[i + LOOK_AHEAD]);
    const size_t cell = candidates.cells[i];
    while (cell >= kept->first + kept->count) ++kept;
    Comparison comparison;
    (skips && cell >= kept->first ? compare_kept : compare_cell)(
        comparer, cell, &comparison,
        defect->changes ? defect->vectors + defect->count * size : NULL);
    add_to_sums(sums, field->measure->count, &comparison);
    if (defect->changes) record_cell(pool, size, cell, &comparison, defect);
    const Integrals *now = &comparison.now;
    if (defect->masses)
      defect->masses[cell] =
          (CellMass){now->values[0], now->values[0], now->magnitudes[0], now->volume};
  }
}

/* Cells that each look like round-off may still add up to more. Then all of them have a defect. */
static void count_rounded_cells(size_t cell_count, Defect *defect) {
  const Balance *balance = &defect->balance;
  for (size_t k = 0; !defect->exists && k < balance->count; ++k)
    defect->exists = fabs(balance->gaps[k]) > 4 * DBL_EPSILON * balance->changed[k];
  for (size_t cell = 0; defect->exists && cell < cell_count; ++cell)
    if (defect->changes[cell] == CELL_ROUNDED) defect->changes[cell] = CELL_DEFECTIVE;
}

octkeep_status assemble_defect(Pool *pool, const Field *field, Families *families,
                               const double *injected, DefectDetail detail, Defect *defect) {
  const size_t cell_count = field->lineage->cells.count;
  const size_t size = field->measure->basis->size;
  *defect = (Defect){0};
  if (detail >= DEFECT_VECTORS) {
    defect->changes = pool_take_filled(pool, cell_count, 1, CELL_IDENTICAL);
    make_room(pool, size, defect);
  }
  if (detail == DEFECT_GAPS) defect->gaps = TAKE_ZEROED(pool, double, cell_count);
  if (!basis_is_continuous(field->measure->basis))
    defect->masses = TAKE(pool, CellMass, cell_count);
  Pool temporary = pool_beside(pool);
  BalanceSums sums = {0};
  Comparer comparer;
  if (comparer_create(&temporary, field, families, injected, &comparer))
    compare_cells(pool, &comparer, find_candidates(&temporary, field, injected, &sums), defect,
                  &sums);
  pool_empty(&temporary);
  if (!failed(pool_ranks(pool))) families_forget(families);
  if (defect->vectors)
    defect->vectors = pool_shrink(pool, defect->vectors, defect->count * size * sizeof(double));
  TRY(sum_over_ranks(pool_ranks(pool), field->measure, &sums, defect));
  if (defect->changes && !defect->exists) count_rounded_cells(cell_count, defect);
  return OCTKEEP_OK;
}
