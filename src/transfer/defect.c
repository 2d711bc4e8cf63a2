#include "transfer/defect.h"

#include <string.h>

static uint64_t bits_of(double value) {
  uint64_t bits = 0;
  memcpy(&bits, &value, sizeof bits);
  return bits;
}

/* Tallies the kept cells from `cell` up to `end` while their values come through untouched, as most
 * do. Returns the first whose values do not. */
ALWAYS_INLINE size_t tally_identical(const Job *job, size_t size, size_t cell, size_t end,
                                     Tally *tally) {
  const double *integrals = job->measure->basis->integrals;
  const double *volumes = job->lineage->cells.volumes;
  const double *vector = job->values;
  const double *old = old_values(lineage_source(job->lineage, cell), job->families->field);
  const int32_t *dofs = job->space->numbering.cell_dofs + cell * size;
  Sum mass = tally->mass;
  double magnitude = 0;
  for (; cell < end; ++cell, old += size, dofs += size) {
    uint64_t changes = 0;
#pragma GCC unroll 9
    for (size_t i = 0; i < size; ++i) changes |= bits_of(vector[dofs[i]]) ^ bits_of(old[i]);
    if (changes) break;
    const double own = volumes[cell] * dot(size, integrals, old);
    sum_add(&mass, own);
    magnitude += fabs(own);
  }
  tally->mass = mass;
  tally->magnitudes[0].high += magnitude;
  return cell;
}

static size_t skip_identical(const Job *job, size_t cell, size_t end, Tally *tally) {
  if (measure_is_weighted(job->measure) || job->measure->count > 1) return cell;
  switch (job->measure->basis->size) {
    case 4:
      return tally_identical(job, 4, cell, end, tally);
    case 8:
      return tally_identical(job, 8, cell, end, tally);
    case 9:
      return tally_identical(job, 9, cell, end, tally);
    case 27:
      return tally_identical(job, 27, cell, end, tally);
    default:
      return tally_identical(job, job->measure->basis->size, cell, end, tally);
  }
}

static bool make_room(const Job *job, Defect *defect) {
  const size_t bytes = job->measure->basis->size * sizeof(double);
  defect->cells = pool_reserve(job->pool, defect->cells, defect->count + 1, sizeof(uint32_t));
  defect->vectors = pool_reserve(job->pool, defect->vectors, defect->count + 1, bytes);
  return !failed(job->team);
}

static void add_cell(Job *job, size_t cell, Defect *defect, Tally *tally) {
  Comparison comparison;
  compare_cell(job, cell, job_piece(job, cell), &comparison,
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
  const Kept *kept = job->lineage->match.kept;
  for (size_t cell = 0; cell < job->lineage->cells.count && !failed(job->team);) {
    const size_t end = kept->first + kept->count;
    if (cell >= kept->first) cell = skip_identical(job, cell, end, tally);
    if (cell < end) add_cell(job, cell++, defect, tally);
    if (cell == end) ++kept;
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
