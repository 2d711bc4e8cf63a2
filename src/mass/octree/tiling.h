/* Covers a region with the largest blocks that fit, and single cells elsewhere. The inner DoFs of a
 * block are eliminated before CG, which leaves it fewer unknowns and a cheaper operator.
 *
 * A cube is all the descendants of one cell, `depth` levels down. A block is one cube, or two or
 * four that are siblings side by side. */
#ifndef OCTKEEP_MASS_OCTREE_TILING_H
#define OCTKEEP_MASS_OCTREE_TILING_H

#include "basis/block.h"
#include "forest/cells.h"
#include "mass/region.h"

/* Tiles of one kind take the same path through the kernel. */
enum {
  TILE_PLAIN = 0,
  TILE_BLOCK = 1, /* plus 3 times its depth, plus the directions in which it has two cubes */
  TILE_GENERAL = TILE_BLOCK + 3 * (MAX_BLOCK_DEPTH + 1), /* plus its shape_order */
  TILE_KINDS = TILE_GENERAL + MAX_NODES
};

typedef struct {
  uint32_t kind, cell; /* its first */
} Tile;

typedef enum {
  TILES_GENERAL,      /* every cell by quadrature, as a weight needs */
  TILES_SINGLE,       /* affine cells are plain, but form no blocks */
  TILES_WITHIN_PATCH, /* blocks, but none that could join two patches of the local scheme */
  TILES_ANY
} TileChoice;

/* Starts zeroed but for the first three. */
typedef struct {
  TileChoice choice;
  /* The blocks' inner DoFs are numbered from 0, tile after tile. `slots` starts as all -1. */
  int32_t *slots, *row_dofs;
  size_t inner_count;
  bool overlaps; /* a DoF is inside two blocks, or inside one twice */

  size_t count;
  Tile *tiles;
  int32_t *dofs; /* the outer DoFs of each block, and all those of each other tile */
  size_t dof_count;
  size_t counts[TILE_KINDS];
  const Block *blocks[TILE_KINDS];
} Tiling;

/* The Blocks go to `pool`, and the rest to `temporary`. */
bool tile_region(Pool *pool, Pool *temporary, const Space *space, const Cells *cells,
                 const Region *region, Tiling *tiling);

#endif
