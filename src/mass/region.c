#include "mass/region.h"

#include <string.h>

size_t region_layers_for(const Space *space, double rtol) {
  const double n = space->basis ? (double)space->basis->n : 2;
  const double decay = n - sqrt(n * n - 1); /* 0.27 for Q1, 0.17 for Q2 */
  return (size_t)ceil(log(rtol) / log(decay)) + 2;
}

/* Scanning all cells and constraints for each layer would cost more than the solve. So they are
 * taken in chunks, and DoFs in groups of consecutive indices. A chunk is scanned only when a DoF of
 * one of its groups has just been marked. */
#define CHUNK 32
#define GROUP 32

typedef struct {
  size_t count;
  size_t *starts;  /* [chunk], into `groups` */
  int32_t *groups; /* of each chunk's DoFs */
} Chunks;

typedef struct {
  const Space *space;
  Region *region;
  Chunks cells, rows;  /* the rows by their masters */
  uint32_t *listed_by; /* [group], the latest chunk to have it, counted through both kinds from 1 */
  uint32_t latest;
  uint8_t *fresh;     /* [group], the layer of its latest mark */
  uint32_t *frontier; /* the cells of the latest layer */
  size_t frontier_count;
} Growth;

static bool start_chunks(Pool *pool, size_t item_count, Chunks *chunks) {
  chunks->count = (item_count + CHUNK - 1) / CHUNK;
  chunks->groups = TAKE(pool, int32_t, 8 * chunks->count);
  chunks->starts = TAKE_ZEROED(pool, size_t, chunks->count + 1);
  return chunks->starts != NULL;
}

/* Adds the groups of `count` DoFs to the latest chunk, whose end is *end. */
static bool add_groups(Pool *pool, const Growth *growth, const int32_t *dofs, size_t count,
                       Chunks *chunks, size_t *end) {
  chunks->groups = pool_reserve(pool, chunks->groups, *end + count + 1, sizeof(int32_t));
  if (failed(pool_ranks(pool))) return false;
  int32_t *restrict next = chunks->groups + *end;
  uint32_t *restrict listed_by = growth->listed_by;
  const uint32_t latest = growth->latest;
  for (size_t i = 0; i < count; ++i) {
    const uint32_t group = (uint32_t)dofs[i] / GROUP;
    *next = (int32_t)group;
    next += listed_by[group] != latest;
    listed_by[group] = latest;
  }
  *end = (size_t)(next - chunks->groups);
  return true;
}

static size_t chunk_limit(size_t chunk, size_t count) {
  return (chunk + 1) * CHUNK < count ? (chunk + 1) * CHUNK : count;
}

static void link_chunks(Pool *pool, Growth *growth) {
  const Numbering *numbering = &growth->space->numbering;
  const Stages *stages = &growth->space->stages;
  const size_t row_count = stages->starts[stages->count];
  start_chunks(pool, numbering->cell_count, &growth->cells);
  if (!start_chunks(pool, row_count, &growth->rows)) return;
  for (size_t chunk = 0, end = 0; chunk < growth->cells.count;
       growth->cells.starts[++chunk] = end) {
    ++growth->latest;
    const size_t first = space_start(growth->space, chunk * CHUNK);
    if (!add_groups(pool, growth, numbering->cell_dofs + first,
                    space_start(growth->space, chunk_limit(chunk, numbering->cell_count)) - first,
                    &growth->cells, &end))
      return;
  }
  for (size_t chunk = 0, end = 0; chunk < growth->rows.count; growth->rows.starts[++chunk] = end) {
    ++growth->latest;
    /* Consecutive rows have their masters in one stretch. */
    for (size_t i = chunk * CHUNK, limit = chunk_limit(chunk, row_count); i < limit;) {
      const int64_t first = numbering->rows.starts[stages->rows[i++]];
      while (i < limit && stages->rows[i] == stages->rows[i - 1] + 1) ++i;
      const size_t count = (size_t)(numbering->rows.starts[stages->rows[i - 1] + 1] - first);
      if (count > 0 &&
          !add_groups(pool, growth, numbering->rows.masters + first, count, &growth->rows, &end))
        return;
    }
  }
}

static bool is_near(const Growth *growth, const Chunks *chunks, size_t chunk, uint8_t layer) {
  bool near = false;
  for (size_t k = chunks->starts[chunk]; k < chunks->starts[chunk + 1]; ++k)
    near |= growth->fresh[chunks->groups[k]] == layer;
  return near;
}

static void mark_dof(const Growth *growth, int32_t dof, uint8_t layer) {
  if (growth->region->dofs[dof] != OUTSIDE) return;
  growth->region->dofs[dof] = growth->fresh[dof / GROUP] = layer;
}

static void mark_cell_dofs(const Growth *growth, uint8_t layer) {
  for (size_t k = 0; k < growth->frontier_count; ++k) {
    const size_t size = space_element(growth->space, growth->frontier[k])->size;
    const int32_t *dofs = space_cell_dofs(growth->space, growth->frontier[k]);
    for (size_t i = 0; i < size; ++i) mark_dof(growth, dofs[i], layer);
  }
}

/* For the marks that other ranks have made. */
static void freshen(const Growth *growth, const int32_t *dofs, size_t count, uint8_t layer) {
  for (size_t i = 0; i < count; ++i)
    if (growth->region->dofs[dofs[i]] == layer) growth->fresh[dofs[i] / GROUP] = layer;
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
  freshen(growth, space->halo.shared, space->halo.shared_count, layer);
  for (size_t stage = 0; stage < stages->count; ++stage) {
    for (size_t i = stages->starts[stage]; i < stages->starts[stage + 1];) {
      const size_t limit = chunk_limit(i / CHUNK, stages->starts[stage + 1]);
      if (!is_near(growth, &growth->rows, i / CHUNK, layer)) i = limit;
      for (; i < limit; ++i) {
        const int32_t row = stages->rows[i];
        uint8_t all = OUTSIDE;
        for (int64_t j = rows->starts[row]; j < rows->starts[row + 1]; ++j)
          all &= marks[rows->masters[j]];
        if (all != OUTSIDE) mark_dof(growth, rows->dofs[row], layer);
      }
    }
    if (!stages->shared[stage]) continue;
    halo_import_bytes(&space->halo, marks);
    freshen(growth, space->halo.ghosts, space->halo.ghost_count, layer);
  }
}

/* Makes the cells that the DoFs of `layer` reach the new frontier. */
static void advance(Growth *growth, uint8_t layer) {
  const Numbering *numbering = &growth->space->numbering;
  const Region region = *growth->region;
  size_t count = 0;
  for (size_t chunk = 0; chunk < growth->cells.count; ++chunk) {
    if (!is_near(growth, &growth->cells, chunk, layer)) continue;
    for (size_t cell = chunk * CHUNK; cell < chunk_limit(chunk, numbering->cell_count); ++cell) {
      if (region.cells[cell] != OUTSIDE) continue;
      uint8_t all = OUTSIDE;
      for (size_t i = space_start(growth->space, cell), end = space_start(growth->space, cell + 1);
           i < end; ++i)
        all &= region.dofs[numbering->cell_dofs[i]];
      if (all == OUTSIDE) continue;
      region.cells[cell] = (uint8_t)(layer + 1);
      growth->frontier[count++] = (uint32_t)cell;
    }
  }
  growth->frontier_count = count;
}

/* Extrapolates the growth so far to the last layer. Beyond 40% of the mesh, a region saves less
 * than it costs to find. */
static bool will_fill_mesh(const Ranks *ranks, size_t cell_count, size_t count, size_t layer,
                           size_t layers) {
  const double final = (double)count * (double)(layers + 1) / (double)(layer + 1);
  return ranks_total(ranks, final - 0.4 * (double)cell_count) > 0;
}

/* A first guess, which costs next to nothing. A run of layers^dim cells along the Morton curve is
 * about half as wide as the region round one defect in it, and so has a fifth of its cells. */
static bool is_widespread(const Ranks *ranks, const Space *space, const uint8_t *changes,
                          size_t layers) {
  const size_t cell_count = space->numbering.cell_count;
  const size_t run = tensor_size(space->dim, layers);
  size_t reached = 0;
  for (size_t first = 0; first < cell_count; first += run) {
    const size_t length = cell_count - first < run ? cell_count - first : run;
    if (memchr(changes + first, CELL_DEFECTIVE, length)) reached += length;
  }
  return ranks_total(ranks, (double)reached - 0.08 * (double)cell_count) > 0;
}

static bool start_growth(Pool *pool, Pool *temporary, const uint8_t *changes, Growth *growth) {
  const Numbering *numbering = &growth->space->numbering;
  Region *region = growth->region;
  region->cells = pool_take_filled(pool, numbering->cell_count, 1, OUTSIDE);
  region->dofs = pool_take_filled(pool, numbering->count, 1, OUTSIDE);
  growth->fresh = pool_take_filled(temporary, numbering->count / GROUP + 1, 1, OUTSIDE);
  growth->listed_by = TAKE_ZEROED(temporary, uint32_t, numbering->count / GROUP + 1);
  growth->frontier = TAKE(temporary, uint32_t, numbering->cell_count);
  if (!growth->frontier) return false;
  for (size_t cell = 0; cell < numbering->cell_count; ++cell) {
    if (changes[cell] != CELL_DEFECTIVE) continue;
    region->cells[cell] = 0;
    growth->frontier[growth->frontier_count++] = (uint32_t)cell;
  }
  return true;
}

octkeep_status region_grow(Pool *pool, const Space *space, const uint8_t *changes, size_t layers,
                           bool may_be_whole, Region *region) {
  Ranks *ranks = pool_ranks(pool);
  *region = (Region){0};
  if (may_be_whole && is_widespread(ranks, space, changes, layers)) return OCTKEEP_OK;
  region->layers = layers;
  Pool temporary = pool_beside(pool);
  Growth growth = {.space = space, .region = region};
  if (start_growth(pool, &temporary, changes, &growth)) link_chunks(&temporary, &growth);
  const octkeep_status status = agree(ranks);
  size_t count = growth.frontier_count;
  for (size_t layer = 0; status == OCTKEEP_OK && growth.rows.starts && layer < region->layers;
       ++layer) {
    mark_cell_dofs(&growth, (uint8_t)layer);
    mark_masters(&growth, (uint8_t)layer);
    mark_dependants(&growth, (uint8_t)layer);
    advance(&growth, (uint8_t)layer);
    count += growth.frontier_count;
    if (may_be_whole && layer < layers / 2 &&
        will_fill_mesh(ranks, space->numbering.cell_count, count, layer + 1, layers))
      *region = (Region){0};
  }
  pool_empty(&temporary);
  return status;
}

bool region_covers(const Ranks *ranks, const Region *region, size_t cell_count,
                   const uint8_t *changes) {
  if (!region->cells) return true;
  bool beyond = false;
  for (size_t cell = 0; cell < cell_count; ++cell)
    beyond |= changes[cell] == CELL_DEFECTIVE && region->cells[cell] > 1;
  return !ranks_any(ranks, beyond);
}
