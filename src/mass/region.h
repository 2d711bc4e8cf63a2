/* The cells and DoFs that the correction may reach.
 *
 * The inverse of a mass matrix decays by a fixed factor with each layer of cells, so a solve to a
 * tolerance needs only so many layers round the defect. The local scheme uses fewer still. */
#ifndef OCTKEEP_MASS_REGION_H
#define OCTKEEP_MASS_REGION_H

#include "space/space.h"

/* How a new cell compares with the old field on it. The order is that of falling importance. */
typedef enum {
  CELL_DEFECTIVE, /* differs by more than round-off */
  CELL_ROUNDED,   /* differs by round-off, or nobody asked by how much */
  CELL_IDENTICAL, /* the same cell with the same values */
} CellChange;

#define OUTSIDE 255

/* Cells with a defect are layer 0. The DoFs of layer k are those that its cells add, and the cells
 * of layer k + 1 are those that they reach. The last layer of cells adds no DoFs. */
typedef struct {
  size_t layers;
  uint8_t *cells, *dofs; /* the layer, or OUTSIDE; both NULL if the region is the whole mesh */
} Region;

static inline bool region_has_cell(const Region *region, size_t cell) {
  return !region->cells || region->cells[cell] != OUTSIDE;
}

static inline bool region_has_dof(const Region *region, size_t dof) {
  return !region->dofs || region->dofs[dof] != OUTSIDE;
}

/* How many layers keep the error of the cut below `rtol`, on a mesh of even cells. */
size_t region_layers_for(const Space *space, double rtol);

/* Collective. Grows from the cells that `changes` has as CELL_DEFECTIVE. With `may_be_whole`, takes
 * the whole mesh once it is clear that little is saved. */
octkeep_status region_grow(Pool *pool, const Space *space, const uint8_t *changes, size_t layers,
                           bool may_be_whole, Region *region);

/* Collective. Whether a region made for another field will do for these changes. */
bool region_covers(const Ranks *ranks, const Region *region, size_t cell_count,
                   const uint8_t *changes);

#endif
