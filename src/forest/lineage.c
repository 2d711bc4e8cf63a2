#include "forest/lineage.h"

#include "forest/partition.h"

octkeep_status lineage_trace(Pool *pool, const octkeep_mesh *mesh, const Snapshot *old,
                             const Geometry *old_geometry, Position old_end, bool keep_maps,
                             Lineage *lineage) {
  Ranks *ranks = pool_ranks(pool);
  const size_t shape_degree = (size_t)mesh->shape_degree;
  *lineage = (Lineage){.geometry = *old_geometry};
  if (shape_degree <= old_geometry->max_degree ||
      geometry_create(pool, old_geometry->dim, shape_degree, &lineage->geometry))
    cells_read(pool, mesh, &lineage->geometry, keep_maps, &old->cells, &lineage->cells);
  const Position *cuts = NULL;
  TRY(partition_gather(ranks, &lineage->cells, &cuts));
  const int shift = level_shift(lineage->cells.dim, 0);
  if (cuts[ranks->size] != old_end)
    return refuse(
        ranks, OCTKEEP_ERROR_ARGUMENT,
        "the new mesh has %ld trees, and the old one had %ld. Give `finish` the mesh that "
        "`begin` had, after its adaptation.",
        (long)(cuts[ranks->size] >> shift), (long)(old_end >> shift));
  old_mesh_migrate(pool, old, cuts, &lineage->old_mesh);
  return OCTKEEP_OK;
}

/* A relative change of size that rounding cannot explain. */
#define MOVED 1e-5

static bool differ(double a, double b) { return fabs(a - b) > MOVED * larger(fabs(a), fabs(b)); }

/* Without a shape function, hanging nodes move nothing. */
static bool has_moved(const Cells *cells, size_t cell, OldCell old) {
  if (cells->diagonals && old_diagonal(old) > 0)
    return differ(cells->diagonals[cell], old_diagonal(old));
  if (cells->diagonals || old_diagonal(old) > 0) return false;
  const Shape before = old_shape(old);
  const Shape now = cells_shape(cells, cell);
  if (shape_is_affine(before) || shape_is_affine(now)) return differ(before.volume, now.volume);
  if (!before.map || !now.map) return false;
  const size_t length = map_length(cells->dim, 1) - MAP_POINTS;
  return differ(absolute_sum(length, before.map + MAP_POINTS),
                absolute_sum(length, now.map + MAP_POINTS));
}

bool lineage_has_moved(const Lineage *lineage) {
  size_t cell = 0;
  for (const Kept *kept = lineage->match.kept;; cell += kept++->count) {
    for (; cell < kept->first; ++cell)
      if (lineage_descent(lineage, cell) == CELL_SAME &&
          has_moved(&lineage->cells, cell, lineage_source(lineage, cell)))
        return true;
    if (kept->count == 0) return false;
  }
}
