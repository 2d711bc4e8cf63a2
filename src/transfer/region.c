#include "transfer/region.h"

size_t region_layers_for(const Basis *basis, double rtol) {
  const double n = (double)basis->n;
  const double decay = n - sqrt(n * n - 1); /* 0.27 for Q1, 0.17 for Q2 */
  return (size_t)ceil(log(rtol) / log(decay)) + 2;
}

static void mark_cell_dofs(const Space *space, Region *region, uint8_t layer) {
  const size_t size = space->basis->size;
  for (size_t cell = 0; cell < space->numbering.cell_count; ++cell) {
    if (region->cells[cell] != layer) continue;
    const int32_t *dofs = space->numbering.cell_dofs + cell * size;
    for (size_t i = 0; i < size; ++i)
      if (region->dofs[dofs[i]] == OUTSIDE) region->dofs[dofs[i]] = layer;
  }
}

/* A constrained DoF that came in with the last layer, as a dependant, is in this layer's cells. */
static void mark_masters(const Space *space, uint8_t *marks, uint8_t layer) {
  const Stages *stages = &space->stages;
  const octkeep_constraints *rows = &space->numbering.rows;
  for (size_t stage = stages->count; stage-- > 0;) {
    if (stages->shared[stage]) halo_export_least_bytes(&space->halo, marks);
    for (size_t i = stages->starts[stage]; i < stages->starts[stage + 1]; ++i) {
      const int32_t row = stages->rows[i];
      const uint8_t mark = marks[rows->dofs[row]];
      if (mark == OUTSIDE || mark + 1 < layer) continue;
      for (int64_t j = rows->starts[row]; j < rows->starts[row + 1]; ++j)
        if (marks[rows->masters[j]] == OUTSIDE) marks[rows->masters[j]] = layer;
    }
  }
}

static void mark_dependants(const Space *space, uint8_t *marks, uint8_t layer) {
  const Stages *stages = &space->stages;
  const octkeep_constraints *rows = &space->numbering.rows;
  for (size_t stage = 0; stage < stages->count; ++stage) {
    for (size_t i = stages->starts[stage]; i < stages->starts[stage + 1]; ++i) {
      const int32_t row = stages->rows[i];
      uint8_t *mark = &marks[rows->dofs[row]];
      for (int64_t j = rows->starts[row]; *mark == OUTSIDE && j < rows->starts[row + 1]; ++j)
        if (marks[rows->masters[j]] != OUTSIDE) *mark = layer;
    }
    if (stages->shared[stage]) halo_import_bytes(&space->halo, marks);
  }
}

/* Returns how many cells join. */
static size_t mark_cells(const Space *space, Region *region, uint8_t layer) {
  const size_t size = space->basis->size;
  size_t count = 0;
  for (size_t cell = 0; cell < space->numbering.cell_count; ++cell) {
    if (region->cells[cell] != OUTSIDE) continue;
    const int32_t *dofs = space->numbering.cell_dofs + cell * size;
    uint8_t all = OUTSIDE;
    for (size_t i = 0; i < size; ++i) all &= region->dofs[dofs[i]];
    if (all == OUTSIDE) continue;
    region->cells[cell] = layer;
    ++count;
  }
  return count;
}

/* Extrapolates the growth so far to the last layer. */
static bool will_fill_mesh(const Job *job, size_t count, size_t layer, size_t layers) {
  const double final = (double)count * (double)(layers + 1) / (double)(layer + 1);
  return team_total(job->team, final - 0.4 * (double)job->lineage->cells.count) > 0;
}

octkeep_status region_grow(Pool *pool, const Job *job, const Defect *defect, size_t layers,
                           bool may_be_whole, Region *region) {
  const Space *space = job->space;
  const size_t cell_count = space->numbering.cell_count;
  *region = (Region){layers, TAKE(pool, uint8_t, cell_count),
                     pool_take_filled(pool, space->numbering.count, 1, OUTSIDE)};
  TRY(agree(job->team));
  size_t count = 0;
  for (size_t cell = 0; cell < cell_count; ++cell) {
    region->cells[cell] = defect->verdicts[cell] == VERDICT_DEFECT ? 0 : OUTSIDE;
    count += region->cells[cell] == 0;
  }
  for (size_t layer = 0; layer < layers; ++layer) {
    if (may_be_whole && will_fill_mesh(job, count, layer, layers)) {
      *region = (Region){0};
      break;
    }
    mark_cell_dofs(space, region, (uint8_t)layer);
    mark_masters(space, region->dofs, (uint8_t)layer);
    mark_dependants(space, region->dofs, (uint8_t)layer);
    count += mark_cells(space, region, (uint8_t)(layer + 1));
  }
  return OCTKEEP_OK;
}

bool region_covers(const Job *job, const Defect *defect, const Region *region) {
  if (!region->cells) return true;
  bool beyond = false;
  for (size_t cell = 0; cell < job->lineage->cells.count; ++cell)
    beyond |= defect->verdicts[cell] == VERDICT_DEFECT && region->cells[cell] > 1;
  return !team_any(job->team, beyond);
}
