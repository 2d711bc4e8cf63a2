#include "transfer/defect.h"

#include <string.h>

/* Tallies the cells from `cell` on while they are affine and come through untouched, as most do.
 * Returns the first that is not. */
static inline __attribute__((always_inline)) size_t tally_identical(const Job *job, size_t size,
                                                                    size_t cell, Tally *tally) {
  const Lineage *lineage = job->lineage;
  const double *integrals = job->measure->basis->integrals;
  const double *vector = job->values;
  Sum mass = tally->mass;
  double magnitude = 0;
  for (; cell < lineage->cells.count; ++cell) {
    const OldCell source = lineage_source(lineage, cell);
    const double volume = lineage->cells.volumes[cell];
    if (old_key(source) != lineage->cells.keys[cell] || volume == 0 ||
        volume != source.snapshot->cells.volumes[source.index])
      break;
    const double *old = source.snapshot->values[job->families->field] + source.index * size;
    const int32_t *dofs = job->space->numbering.cell_dofs + cell * size;
    double means[2] = {0, 0};
    double changes[2] = {0, 0};
#pragma GCC unroll 8
    for (size_t i = 0; i < size; ++i) {
      means[i & 1] += integrals[i] * old[i];
      changes[i & 1] += fabs(vector[dofs[i]] - old[i]);
    }
    if (changes[0] + changes[1] != 0) break;
    sum_add(&mass, volume * (means[0] + means[1]));
    magnitude += volume * fabs(means[0] + means[1]);
  }
  tally->mass = mass;
  tally->magnitudes[0].high += magnitude;
  return cell;
}

static size_t skip_identical(const Job *job, size_t cell, Tally *tally) {
  if (measure_is_weighted(job->measure) || job->measure->count > 1) return cell;
  switch (job->measure->basis->size) {
    case 4:
      return tally_identical(job, 4, cell, tally);
    case 8:
      return tally_identical(job, 8, cell, tally);
    default:
      return tally_identical(job, job->measure->basis->size, cell, tally);
  }
}

static bool make_room(const Job *job, Defect *defect) {
  const size_t bytes = job->measure->basis->size * sizeof(double);
  defect->cells = pool_reserve(job->pool, defect->cells, defect->count + 1, sizeof(uint32_t));
  defect->vectors = pool_reserve(job->pool, defect->vectors, defect->count + 1, bytes);
  return !failed(job->team);
}

static void compare_cells(Job *job, Defect *defect, Tally *tally) {
  const size_t size = job->measure->basis->size;
  for (size_t cell = 0; !failed(job->team); ++cell) {
    cell = skip_identical(job, cell, tally);
    if (cell == job->lineage->cells.count) return;
    Comparison comparison;
    compare_cell(job, cell, job_piece(job, cell), &comparison,
                 defect ? defect->vectors + defect->count * size : NULL);
    tally_add(tally, job->measure->count, &comparison);
    if (!defect) continue;
    defect->verdicts[cell] = (uint8_t)comparison.verdict;
    if (defect->gaps) defect->gaps[cell] = comparison.gaps[0];
    if (comparison.verdict != VERDICT_DEFECT) continue;
    defect->cells[defect->count++] = (uint32_t)cell;
    make_room(job, defect);
  }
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
  return tally_close(job, &tally);
}
