#include "transfer/defect.h"

#include <string.h>

#include "transfer/origins.h"

#define LOOK_AHEAD 8

/* The cells that need a closer look. */
typedef struct {
  size_t count;
  uint32_t *cells;
} Suspects;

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

/* Tallies the kept cells whose values are all `confirmed`, as most are, and lists all others. */
ALWAYS_INLINE void sift_with(size_t size, const Job *job, const double *confirmed,
                             Suspects *suspects, Tally *tally) {
  const double *integrals = job->measure->basis->integrals;
  const double *volumes = job->lineage->cells.volumes;
  const int32_t *dofs = job->space->numbering.cell_dofs;
  uint32_t *restrict next = suspects->cells;
  uint32_t cell = 0;
  for (const Kept *kept = job->lineage->match.kept;; ++kept) {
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
      sum_add(&tally->mass, plain_sum(count, masses));
      tally->magnitudes[0].high += absolute_sum(count, masses);
    }
  }
  suspects->count = (size_t)(next - suspects->cells);
}

static bool is_sifted(const Job *job) {
  return !measure_is_weighted(job->measure) && job->measure->count == 1;
}

static void sift(const Job *job, Suspects *suspects, Tally *tally) {
  const size_t size = job->measure->basis->size;
  if (!is_sifted(job)) {
    for (; suspects->count < job->lineage->cells.count; ++suspects->count)
      suspects->cells[suspects->count] = (uint32_t)suspects->count;
    return;
  }
  double *confirmed = TAKE(job->pool, double, space_length(job->space));
  if (!confirmed) return;
  origins_confirm(job, confirmed);
  if (size == 4) {
    sift_with(4, job, confirmed, suspects, tally);
  } else if (size == 8) {
    sift_with(8, job, confirmed, suspects, tally);
  } else {
    sift_with(size, job, confirmed, suspects, tally);
  }
  pool_drop(job->pool, confirmed);
}

static bool make_room(const Job *job, Defect *defect) {
  const size_t bytes = job->measure->basis->size * sizeof(double);
  defect->cells = pool_reserve(job->pool, defect->cells, defect->count + 1, sizeof(uint32_t));
  defect->vectors = pool_reserve(job->pool, defect->vectors, defect->count + 1, bytes);
  return !failed(job->ranks);
}

static void add_cell(Job *job, size_t cell, bool is_kept, Defect *defect, Tally *tally) {
  Comparison comparison;
  (is_kept ? compare_kept : compare_cell)(
      job, cell, &comparison,
      defect ? defect->vectors + defect->count * job->measure->basis->size : NULL);
  tally_add(tally, job->measure->count, &comparison);
  if (!defect) return;
  defect->verdicts[cell] = (uint8_t)comparison.verdict;
  if (defect->gaps) defect->gaps[cell] = comparison.gaps[0];
  if (comparison.verdict != VERDICT_DEFECT) return;
  defect->cells[defect->count++] = (uint32_t)cell;
  make_room(job, defect);
}

static void compare_cells(Job *job, Defect *defect, Tally *tally) {
  Suspects suspects = {0, TAKE(job->pool, uint32_t, job->lineage->cells.count)};
  if (suspects.cells) sift(job, &suspects, tally);
  const Kept *kept = job->lineage->match.kept;
  for (size_t i = 0; i < suspects.count && !failed(job->ranks); ++i) {
    if (i + LOOK_AHEAD < suspects.count) job_prefetch(job, suspects.cells[i + LOOK_AHEAD]);
    const size_t cell = suspects.cells[i];
    while (cell >= kept->first + kept->count) ++kept;
    add_cell(job, cell, is_sifted(job) && cell >= kept->first, defect, tally);
  }
  pool_drop(job->pool, suspects.cells);
}

octkeep_status assemble_defect(Job *job, Defect *defect) {
  const size_t cell_count = job->lineage->cells.count;
  if (defect) {
    *defect = (Defect){.verdicts = pool_take_filled(job->pool, cell_count, 1, VERDICT_IDENTICAL)};
    if (job->field->scheme == OCTKEEP_SCHEME_LOCAL)
      defect->gaps = TAKE_ZEROED(job->pool, double, cell_count);
    make_room(job, defect);
  }
  Tally tally;
  memset(&tally, 0, sizeof tally);
  compare_cells(job, defect, &tally);
  if (!failed(job->ranks)) families_forget(job->families);
  if (defect && defect->vectors)
    defect->vectors = pool_shrink(job->pool, defect->vectors,
                                  defect->count * job->measure->basis->size * sizeof(double));
  return tally_close(job, &tally);
}
