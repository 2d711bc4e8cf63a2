#include "forest/lineage.h"

#include "forest/partition.h"

octkeep_status lineage_trace(Pool *pool, const octkeep_mesh *mesh, const Snapshot *old,
                             const Geometry *old_geometry, Position old_end, bool keep_maps,
                             Lineage *lineage) {
  Ranks *ranks = pool_ranks(pool);
  const size_t shape_degree = (size_t)ranks_largest(ranks, mesh->shape_degree);
  *lineage = (Lineage){.geometry = *old_geometry};
  if (shape_degree <= old_geometry->max_degree ||
      geometry_create(pool, old_geometry->dim, shape_degree, &lineage->geometry))
    cells_read(pool, mesh, &lineage->geometry, keep_maps, &lineage->cells);
  const Position *cuts = NULL;
  TRY(partition_gather(pool, &lineage->cells, &cuts));
  const int shift = level_shift(lineage->cells.dim, 0);
  if (cuts[ranks->size] != old_end)
    return refuse(
        ranks, OCTKEEP_ERROR_ARGUMENT,
        "the new mesh has %ld trees, and the old one had %ld. Give `finish` the mesh that "
        "`begin` had, after its adaptation.",
        (long)(cuts[ranks->size] >> shift), (long)(old_end >> shift));
  TRY(old_mesh_migrate(pool, old, cuts, &lineage->old_mesh));
  old_mesh_match(pool, &lineage->old_mesh, &lineage->cells, &lineage->match);
  return OCTKEEP_OK;
}
