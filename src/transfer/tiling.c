#include "transfer/tiling.h"

#include <float.h>

typedef struct {
  Pool *pool;
  const Job *job;
  const Region *region;
  int32_t *slots;
  Tiling *tiling;
  size_t max_depth;
} Tiler;

/* The greatest depth at which the cells from `first` on are all the descendants of one cell, in the
 * region and of equal volume. */
static size_t even_depth(const Tiler *tiler, size_t first) {
  const Cells *cells = &tiler->job->lineage->cells;
  const int level = key_level(cells->keys[first]);
  const size_t path = (size_t)(key_start(cells->keys[first]) >> level_shift(cells->dim, level));
  const double volume = cells->volumes[first];
  size_t depth = 0;
  for (size_t cell = first + 1; depth < tiler->max_depth && depth < (size_t)level; ++depth) {
    const size_t count = (size_t)1 << ((depth + 1) * cells->dim);
    if ((path & (count - 1)) != 0 || first + count > cells->count) break;
    for (; cell < first + count; ++cell)
      if (key_level(cells->keys[cell]) != level || !region_has_cell(tiler->region, cell) ||
          fabs(cells->volumes[cell] - volume) > 16 * DBL_EPSILON * volume)
        return depth;
  }
  return depth;
}

/* The host's numbering must join the cells into a lattice, and nothing else may touch its inside.
 */
static bool claim_block(const Tiler *tiler, const BlockType *type, size_t first) {
  const Space *space = tiler->job->space;
  const int32_t *dofs = space->numbering.cell_dofs + first * space->basis->size;
  int32_t misfit = 0;
  for (size_t i = 0; i < type->twin_count; ++i)
    misfit |= dofs[type->twins[2 * i]] ^ dofs[type->twins[2 * i + 1]];
  for (size_t i = 0; i < type->inner_count; ++i)
    misfit |= space->ties[dofs[type->inner[i]]] | space->roles[dofs[type->inner[i]]];
  for (size_t i = 0; tiler->region->dofs && i < type->inner_count; ++i)
    misfit |= tiler->region->dofs[dofs[type->inner[i]]] == OUTSIDE;
  if (misfit) return false;
  int32_t next = (int32_t)tiler->tiling->inner_count;
  for (size_t i = 0; i < type->inner_count; ++i) {
    int32_t *slot = &tiler->slots[dofs[type->inner[i]]];
    if (*slot < 0) *slot = next++;
  }
  tiler->tiling->inner_count = (size_t)next;
  return true;
}

/* A mass matrix on ill-conditioned nodes loses less to round-off as a product of two factors, which
 * is the general path. */
static size_t choose_tile(const Tiler *tiler, size_t cell) {
  const Measure *measure = tiler->job->measure;
  const Shape shape = cells_shape(&tiler->job->lineage->cells, cell);
  if (!measure_is_plain(measure, shape) || basis_needs_rebase(measure->basis))
    return TILE_GENERAL + shape_order(shape);
  for (size_t depth = even_depth(tiler, cell) + 1; depth-- > 0;) {
    if (!block_is_allowed(measure->basis, depth)) break;
    const BlockType **type = &tiler->tiling->types[TILE_BLOCK + depth];
    if (!*type) *type = block_type_create(tiler->pool, measure->basis, depth);
    if (*type && claim_block(tiler, *type, cell)) return TILE_BLOCK + depth;
  }
  return TILE_PLAIN;
}

bool tile_region(Pool *pool, Pool *brief, const Job *job, const Region *region, int32_t *slots,
                 Tiling *tiling) {
  const size_t cell_count = job->lineage->cells.count;
  *tiling = (Tiling){.kinds = pool_take_filled(brief, cell_count, 1, TILE_NONE)};
  if (!tiling->kinds) return false;
  Tiler tiler = {pool, job, region, slots, tiling, 0};
  while (block_is_allowed(job->measure->basis, tiler.max_depth + 1)) ++tiler.max_depth;
  for (size_t cell = 0; cell < cell_count;) {
    size_t kind = TILE_PLAIN;
    if (region_has_cell(region, cell)) {
      kind = choose_tile(&tiler, cell);
      tiling->kinds[cell] = (uint8_t)kind;
      ++tiling->counts[kind];
    }
    cell += tiling->types[kind] ? tiling->types[kind]->cell_count : 1;
  }
  return !failed(job->team);
}
