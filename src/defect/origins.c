#include "defect/origins.h"

/* Returns how many entries it got through before one that gives a DoF a second origin. */
static size_t link_dofs(size_t count, const int32_t *dofs, const int32_t *old_dofs,
                        int32_t *restrict origins) {
#pragma GCC unroll 8
  for (size_t i = 0; i < count; ++i) {
    const int32_t known = origins[dofs[i]];
    if (((known ^ old_dofs[i]) & ~(known >> 31)) != 0) return i;
    origins[dofs[i]] = old_dofs[i];
  }
  return count;
}

bool origins_trace(Pool *pool, const Lineage *lineage, const Space *space,
                   const int32_t *old_cell_dofs, Origins *origins) {
  const size_t size = space->basis->size;
  *origins =
      (Origins){lineage, space,
                .old_dofs = pool_take_filled(pool, space->numbering.count, sizeof(int32_t), 0xff)};
  if (!origins->old_dofs) return false;
  for (const Kept *kept = lineage->match.kept; kept->count > 0; ++kept) {
    const OldCell source = lineage_source(lineage, kept->first);
    if (source.snapshot != lineage->old_mesh.own) continue;
    const int32_t *dofs = space->numbering.cell_dofs + kept->first * size;
    const int32_t *old_dofs = old_cell_dofs + source.index * size;
    const size_t count = kept->count * size;
    for (size_t i = 0;; ++i) {
      i += link_dofs(count - i, dofs + i, old_dofs + i, origins->old_dofs);
      if (i == count) break;
      origins->others =
          pool_reserve(pool, origins->others, origins->other_count + 1, sizeof(Origin));
      if (failed(pool_ranks(pool))) return false;
      origins->others[origins->other_count++] = (Origin){dofs[i], old_dofs[i]};
    }
  }
  return true;
}

/* Calls `visit` with the place in `vector` of each old value that a kept cell from another rank
 * has. */
ALWAYS_INLINE void visit_received(const Origins *origins, size_t field, double *vector,
                                  void (*visit)(double old, double *value)) {
  const Lineage *lineage = origins->lineage;
  const size_t size = origins->space->basis->size;
  if (lineage->old_mesh.received.cells.count == 0) return;
  for (const Kept *kept = lineage->match.kept; kept->count > 0; ++kept) {
    const OldCell source = lineage_source(lineage, kept->first);
    if (source.snapshot == lineage->old_mesh.own) continue;
    const int32_t *dofs = origins->space->numbering.cell_dofs + kept->first * size;
    const double *old = source.snapshot->fields[field].values + source.index * size;
    for (size_t i = 0; i < kept->count * size; ++i) visit(old[i], &vector[dofs[i]]);
  }
}

static inline void overwrite(double old, double *value) { *value = old; }

static inline void doubt_if_other(double old, double *value) {
  if (*value != old) *value = NAN;
}

void origins_copy(const Origins *origins, size_t field, double *restrict values) {
  const int32_t *old_dofs = origins->old_dofs;
  const double *old = origins->lineage->old_mesh.own->fields[field].values;
  for (size_t dof = 0, count = origins->space->numbering.count; dof < count; ++dof)
    values[dof] = old[old_dofs[dof]];
  visit_received(origins, field, values, overwrite);
}

void origins_confirm(const Origins *origins, size_t field, const double *values,
                     double *restrict confirmed) {
  const double *old = origins->lineage->old_mesh.own->fields[field].values;
  for (size_t dof = 0, count = origins->space->numbering.count; dof < count; ++dof) {
    const double was = old[origins->old_dofs[dof]];
    confirmed[dof] = values[dof];
    if (islessgreater(was, values[dof])) confirmed[dof] = NAN;
  }
  for (size_t i = 0; i < origins->other_count; ++i)
    doubt_if_other(old[origins->others[i].old_dof], &confirmed[origins->others[i].dof]);
  visit_received(origins, field, confirmed, doubt_if_other);
}
