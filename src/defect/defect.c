#include "defect/defect.h"

#include "defect/compare.h"

#define LOOK_AHEAD 8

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
                                  Candidates *candidates, Recorder *recorder) {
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
      sum_add(&recorder->sums.of->value, plain_sum(count, masses));
      recorder->sums.of->magnitude.high += absolute_sum(count, masses);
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
                                  Recorder *recorder) {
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
    sum_kept_cells(4, field, confirmed, &candidates, recorder);
  } else if (size == 8) {
    sum_kept_cells(8, field, confirmed, &candidates, recorder);
  } else {
    sum_kept_cells(size, field, confirmed, &candidates, recorder);
  }
  pool_drop(pool, confirmed);
  return candidates;
}

static void compare_cells(Comparer *comparer, Candidates candidates, Recorder *recorder) {
  const Field *field = comparer->field;
  const bool skips = skips_kept_cells(field->measure);
  const Kept *kept = field->lineage->match.kept;
  for (size_t i = 0; i < candidates.count && !failed(pool_ranks(recorder->pool)); ++i) {
    if (skips && i + LOOK_AHEAD < candidates.count)
      field_prefetch(field, candidates.cells[i + LOOK_AHEAD]);
    const size_t cell = candidates.cells[i];
    while (cell >= kept->first + kept->count) ++kept;
    Comparison comparison;
    comparison.is_reweighed = false;
    recorder->sums.mapped_cells.high += !shape_is_affine(cells_shape(&field->lineage->cells, cell));
    (skips && cell >= kept->first ? compare_kept : compare_cell)(comparer, cell, &comparison,
                                                                 recorder_room(recorder));
    recorder_add(recorder, cell, &comparison);
  }
}

octkeep_status assemble_defect(Pool *pool, const Field *field, Families *families,
                               const double *injected, DefectDetail detail, Defect *defect) {
  Recorder recorder = recorder_start(pool, field->space, field->measure->count, detail, defect);
  Pool temporary = pool_beside(pool);
  Comparer comparer;
  if (comparer_create(&temporary, field, families, injected, &comparer))
    compare_cells(&comparer, find_candidates(&temporary, field, injected, &recorder), &recorder);
  pool_empty(&temporary);
  if (!failed(pool_ranks(pool))) families_forget(families);
  return recorder_finish(&recorder, field->measure->name, field->measure->leaves_displaced);
}
