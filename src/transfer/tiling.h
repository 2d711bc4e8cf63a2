/* Covers a region with the largest blocks that fit, and single cells elsewhere. The inner DoFs of a
 * block are eliminated before CG, which leaves it fewer unknowns and a cheaper operator. */
#ifndef OCTKEEP_TRANSFER_TILING_H
#define OCTKEEP_TRANSFER_TILING_H

#include "basis/block.h"
#include "transfer/region.h"

/* Tiles of one kind take the same path through the kernel. */
enum {
  TILE_PLAIN = 0,
  TILE_BLOCK = 1,                                  /* plus its depth */
  TILE_GENERAL = TILE_BLOCK + MAX_BLOCK_DEPTH + 1, /* plus its shape_order */
  TILE_KINDS = TILE_GENERAL + MAX_NODES,
  TILE_NONE = 255
};

typedef struct {
  uint8_t *kinds; /* [cell], of the tile that begins there */
  size_t counts[TILE_KINDS];
  const BlockType *types[TILE_KINDS]; /* of the blocks; made when first tried */
  size_t inner_count;
} Tiling;

/* Numbers the blocks' inner DoFs from 0 in `slots`, which starts as all -1. The block types go to
 * `pool`, and the rest to `brief`. */
bool tile_region(Pool *pool, Pool *brief, const Job *job, const Region *region, int32_t *slots,
                 Tiling *tiling);

#endif
