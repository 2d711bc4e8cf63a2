/* One rank's leaves and their shapes, read from the host and checked. */
#ifndef OCTKEEP_FOREST_CELLS_H
#define OCTKEEP_FOREST_CELLS_H

#include "forest/key.h"
#include "forest/shape.h"

typedef struct {
  size_t dim, count;
  Key *keys;
  double *volumes;
  const double **maps; /* [cell], or NULL if no cell has one */
  double *room;        /* for the next map */
  size_t room_left, room_taken;
  /* [cell], if the host has a shape function: the length of the diagonal from the parent's corner
   * to the parent's centre. Neither end can be a hanging node, so it changes only if the mesh
   * moves. */
  float *diagonals;
} Cells;

static inline Shape cells_shape(const Cells *cells, size_t cell) {
  return (Shape){cells->volumes[cell], cells->maps ? cells->maps[cell] : NULL};
}

bool cells_create(Pool *pool, size_t dim, size_t count, Cells *cells);
bool cells_set_shape(Pool *pool, Cells *cells, size_t cell, Shape shape);

/* `keep_maps` asks for the maps of affine cells too. Cells that are as they were `before`, which
 * may be NULL, borrow its maps. Does not communicate. */
bool cells_read(Pool *pool, const octkeep_mesh *mesh, const Geometry *geometry, bool keep_maps,
                const Cells *before, Cells *cells);

#endif
