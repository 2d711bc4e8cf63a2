/* The new mesh, and how each of its cells came from the old ones. */
#ifndef OCTKEEP_FOREST_LINEAGE_H
#define OCTKEEP_FOREST_LINEAGE_H

#include "forest/old_mesh.h"

typedef struct {
  Geometry geometry;
  Cells cells;
  OldMesh old_mesh;
  Match match;
} Lineage;

typedef enum { CELL_SAME, CELL_SPLIT, CELL_MERGED } Descent;

/* Collective. Reads the new mesh, and brings each rank the old cells under its new ones. `old_end`
 * is where the old mesh's last tree ended. The caller must `agree`, and then makes the
 * match. */
octkeep_status lineage_trace(Pool *pool, const octkeep_mesh *mesh, const Snapshot *old,
                             const Geometry *old_geometry, Position old_end, bool keep_maps,
                             Lineage *lineage);

/* Whether one of this rank's cells has another shape than before, though adaptation left it alone,
 * and no hanging node that came or went explains that. */
bool lineage_has_moved(const Lineage *lineage);

/* The same cell, its ancestor, or the first of its descendants. */
static inline OldCell lineage_source(const Lineage *lineage, size_t cell) {
  return old_mesh_cell(&lineage->old_mesh, lineage->match.sources[cell]);
}

static inline Descent lineage_descent(const Lineage *lineage, size_t cell) {
  const int old = key_level(old_key(lineage_source(lineage, cell)));
  const int now = key_level(lineage->cells.keys[cell]);
  return old == now ? CELL_SAME : old < now ? CELL_SPLIT : CELL_MERGED;
}

/* The old cells that a new one overlaps are those from sources[cell] up to this. */
static inline size_t lineage_end(const Lineage *lineage, size_t cell) {
  if (lineage_descent(lineage, cell) != CELL_MERGED) return lineage->match.sources[cell] + 1;
  return cell + 1 < lineage->cells.count ? lineage->match.sources[cell + 1]
                                         : lineage->old_mesh.count;
}

#endif
