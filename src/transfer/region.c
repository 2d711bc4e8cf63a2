#include "transfer/region.h"

#include <string.h>

size_t region_layers_for(const Basis *basis, double rtol) {
  const double n = (double)basis->n;
  const double decay = n - sqrt(n * n - 1); /* 0.27 for Q1, 0.17 for Q2 */
  return (size_t)ceil(log(rtol) / log(decay)) + 2;
}

/* Scanning the whole mesh for each layer would cost more than the solve. So cells are taken in
 * chunks, and DoFs in groups by the first chunk that has them. A chunk is scanned only when a DoF
 * of one of its groups has just been marked. */
#define CHUNK 16

typedef struct {
  const Space *space;
  Region *region;
  size_t chunk_count;
  int32_t *group_of;  /* [DoF]; chunk_count for a DoF that no cell has */
  size_t *starts;     /* [chunk], into `groups` */
  int32_t *groups;    /* of each chunk's DoFs */
  uint8_t *fresh;     /* [group], the layer of its latest mark */
  uint32_t *frontier; /* the cells of the latest layer */
  size_t frontier_count;
} Growth;

static void link_chunks(Pool *pool, Growth *growth) {
  const Numbering *numbering = &growth->space->numbering;
  const size_t length = CHUNK * growth->space->basis->size;
  const size_t total = numbering->cell_count * growth->space->basis->size;
  const int32_t none = (int32_t)growth->chunk_count;
  growth->groups = TAKE(pool, int32_t, 8 * growth->chunk_count);
  int32_t *listed_by = pool_take_filled(pool, growth->chunk_count, sizeof(int32_t), 0xff);
  if (!listed_by) return;
  for (size_t dof = 0; dof < numbering->count; ++dof) growth->group_of[dof] = none;
  size_t count = growth->starts[0] = 0;
  for (int32_t chunk = 0; chunk < none; growth->starts[++chunk] = count) {
    int32_t *groups = growth->groups =
        pool_reserve(pool, growth->groups, count + length + 1, sizeof(int32_t));
    if (failed(pool_team(pool))) return;
    const size_t first = (size_t)chunk * length;
    for (size_t i = first; i < first + length && i < total; ++i) {
      int32_t *group = &growth->group_of[numbering->cell_dofs[i]];
      groups[count] = *group = *group < chunk ? *group : chunk;
      count += listed_by[*group] != chunk;
      listed_by[*group] = chunk;
    }
  }
}

static void mark_dof(const Growth *growth, int32_t dof, uint8_t layer) {
  if (growth->region->dofs[dof] != OUTSIDE) return;
  growth->region->dofs[dof] = growth->fresh[growth->group_of[dof]] = layer;
}

static void mark_cell_dofs(const Growth *growth, uint8_t layer) {
  const size_t size = growth->space->basis->size;
  for (size_t k = 0; k < growth->frontier_count; ++k) {
    const int32_t *dofs = growth->space->numbering.cell_dofs + growth->frontier[k] * size;
    for (size_t i = 0; i < size; ++i) mark_dof(growth, dofs[i], layer);
  }
}

/* For the marks that other ranks have made. */
static void freshen(const Growth *growth, const int32_t *dofs, size_t count, uint8_t layer) {
  for (size_t i = 0; i < count; ++i)
    if (growth->region->dofs[dofs[i]] == layer) growth->fresh[growth->group_of[dofs[i]]] = layer;
}

/* A constrained DoF that came in with the last layer, as a dependant, is in this layer's cells. */
static void mark_masters(const Growth *growth, uint8_t layer) {
  const Space *space = growth->space;
  uint8_t *marks = growth->region->dofs;
  const Stages *stages = &space->stages;
  const octkeep_constraints *rows = &space->numbering.rows;
  for (size_t stage = stages->count; stage-- > 0;) {
    if (stages->shared[stage]) halo_export_least_bytes(&space->halo, marks);
    for (size_t i = stages->starts[stage]; i < stages->starts[stage + 1]; ++i) {
      const int32_t row = stages->rows[i];
      const uint8_t mark = marks[rows->dofs[row]];
      if (mark == OUTSIDE || mark + 1 < layer) continue;
      for (int64_t j = rows->starts[row]; j < rows->starts[row + 1]; ++j)
        mark_dof(growth, rows->masters[j], layer);
    }
  }
}

static void mark_dependants(const Growth *growth, uint8_t layer) {
  const Space *space = growth->space;
  uint8_t *marks = growth->region->dofs;
  const Stages *stages = &space->stages;
  const octkeep_constraints *rows = &space->numbering.rows;
  for (size_t stage = 0; stage < stages->count; ++stage) {
    for (size_t i = stages->starts[stage]; i < stages->starts[stage + 1]; ++i) {
      const int32_t row = stages->rows[i];
      uint8_t all = OUTSIDE;
      for (int64_t j = rows->starts[row]; j < rows->starts[row + 1]; ++j)
        all &= marks[rows->masters[j]];
      if (all != OUTSIDE) mark_dof(growth, rows->dofs[row], layer);
    }
    if (stages->shared[stage]) halo_import_bytes(&space->halo, marks);
  }
  freshen(growth, space->halo.shared, space->halo.shared_count, layer);
  freshen(growth, space->halo.ghosts, space->halo.ghost_count, layer);
}

/* Makes the cells that the DoFs of `layer` reach the new frontier. */
static void advance(Growth *growth, uint8_t layer) {
  const Numbering *numbering = &growth->space->numbering;
  const size_t size = growth->space->basis->size;
  const Region region = *growth->region;
  size_t count = 0;
  for (size_t chunk = 0; chunk < growth->chunk_count; ++chunk) {
    bool near = false;
    for (size_t k = growth->starts[chunk]; k < growth->starts[chunk + 1]; ++k)
      near |= growth->fresh[growth->groups[k]] == layer;
    for (size_t cell = chunk * CHUNK;
         near && cell < (chunk + 1) * CHUNK && cell < numbering->cell_count; ++cell) {
      if (region.cells[cell] != OUTSIDE) continue;
      uint8_t all = OUTSIDE;
      for (size_t i = 0; i < size; ++i) all &= region.dofs[numbering->cell_dofs[cell * size + i]];
      if (all == OUTSIDE) continue;
      region.cells[cell] = (uint8_t)(layer + 1);
      growth->frontier[count++] = (uint32_t)cell;
    }
  }
  growth->frontier_count = count;
}

/* Extrapolates the growth so far to the last layer. Beyond 40% of the mesh, a region saves less
 * than it costs to find. */
static bool will_fill_mesh(const Job *job, size_t count, size_t layer, size_t layers) {
  const double final = (double)count * (double)(layers + 1) / (double)(layer + 1);
  return team_total(job->team, final - 0.4 * (double)job->lineage->cells.count) > 0;
}

/* A first guess, which costs next to nothing. A run of layers^dim cells along the Morton curve is
 * about half as wide as the region round one defect in it. */
static bool is_widespread(const Job *job, const Defect *defect, size_t layers) {
  const Cells *cells = &job->lineage->cells;
  const size_t run = tensor_size(cells->dim, layers);
  size_t reached = 0;
  for (size_t first = 0; first < cells->count; first += run) {
    const size_t length = cells->count - first < run ? cells->count - first : run;
    if (memchr(defect->verdicts + first, VERDICT_DEFECT, length)) reached += length;
  }
  return team_total(job->team, (double)reached - 0.25 * (double)cells->count) > 0;
}

static bool start_growth(Pool *pool, Pool *brief, const Defect *defect, Growth *growth) {
  const Numbering *numbering = &growth->space->numbering;
  Region *region = growth->region;
  growth->chunk_count = (numbering->cell_count + CHUNK - 1) / CHUNK;
  region->cells = pool_take_filled(pool, numbering->cell_count, 1, OUTSIDE);
  region->dofs = pool_take_filled(pool, numbering->count, 1, OUTSIDE);
  growth->fresh = pool_take_filled(brief, growth->chunk_count + 1, 1, OUTSIDE);
  growth->group_of = TAKE(brief, int32_t, numbering->count);
  growth->starts = TAKE(brief, size_t, growth->chunk_count + 1);
  growth->frontier = TAKE(brief, uint32_t, numbering->cell_count);
  if (!growth->frontier) return false;
  for (size_t cell = 0; cell < numbering->cell_count; ++cell) {
    if (defect->verdicts[cell] != VERDICT_DEFECT) continue;
    region->cells[cell] = 0;
    growth->frontier[growth->frontier_count++] = (uint32_t)cell;
  }
  return true;
}

octkeep_status region_grow(Pool *pool, const Job *job, const Defect *defect, size_t layers,
                           bool may_be_whole, Region *region) {
  *region = (Region){0};
  if (may_be_whole && is_widespread(job, defect, layers)) return OCTKEEP_OK;
  region->layers = layers;
  Pool brief = pool_beside(pool);
  Growth growth = {.space = job->space, .region = region};
  if (start_growth(pool, &brief, defect, &growth)) link_chunks(&brief, &growth);
  const octkeep_status status = agree(job->team);
  size_t count = growth.frontier_count;
  for (size_t layer = 0; status == OCTKEEP_OK && growth.groups && layer < region->layers; ++layer) {
    mark_cell_dofs(&growth, (uint8_t)layer);
    mark_masters(&growth, (uint8_t)layer);
    mark_dependants(&growth, (uint8_t)layer);
    advance(&growth, (uint8_t)layer);
    count += growth.frontier_count;
    if (may_be_whole && layer < layers / 2 && will_fill_mesh(job, count, layer + 1, layers))
      *region = (Region){0};
  }
  pool_empty(&brief);
  return status;
}

bool region_covers(const Job *job, const Defect *defect, const Region *region) {
  if (!region->cells) return true;
  bool beyond = false;
  for (size_t cell = 0; cell < job->lineage->cells.count; ++cell)
    beyond |= defect->verdicts[cell] == VERDICT_DEFECT && region->cells[cell] > 1;
  return !team_any(job->team, beyond);
}
