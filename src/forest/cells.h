/* One rank's leaves and their shapes, read from the host and checked. */
#ifndef OCTKEEP_FOREST_CELLS_H
#define OCTKEEP_FOREST_CELLS_H

#include "forest/key.h"
#include "forest/shape.h"

typedef struct {
  size_t dim, count;
  Key *keys;
  double *volumes;
  int64_t *map_at; /* into `maps`, or -1; NULL if no cell has a map */
  double *maps;
  size_t maps_used;
  /* [cell], if the host has a shape function: the length of the diagonal from the parent's corner
   * to the parent's centre. Neither end can be a hanging node, so it changes only if the mesh
   * moves. */
  float *diagonals;
} Cells;

static inline Shape cells_shape(const Cells *cells, size_t cell) {
  const bool mapped = cells->map_at && cells->map_at[cell] >= 0;
  return (Shape){cells->volumes[cell], mapped ? cells->maps + cells->map_at[cell] : NULL};
}

bool cells_create(Pool *pool, size_t dim, size_t count, Cells *cells);
bool cells_set_shape(Pool *pool, Cells *cells, size_t cell, Shape shape);

/* `keep_maps` asks for the maps of affine cells too. Does not communicate. */
bool cells_read(Pool *pool, const octkeep_mesh *mesh, const Geometry *geometry, bool keep_maps,
                Cells *cells);

#endif
