#include "mass/octree/tiling.h"

#include <float.h>
#include <string.h>

/* The cubes among the children of one cell. */
typedef struct {
  Key parent;
  uint32_t firsts[8];                    /* [child], its first cell */
  uint8_t children[MAX_BLOCK_DEPTH + 1]; /* [depth], a bit for each */
} Siblings;

/* The children that differ from `corner` in the bits of `axes` alone. */
typedef struct {
  const uint32_t *firsts;
  size_t depth;
  unsigned corner, axes;
} Box;

typedef struct {
  Pool *pool, *temporary;
  const Space *space;
  const Basis *basis;
  const Cells *cells;
  const Region *region;
  Tiling *tiling;
  size_t max_depth;
  const Line *lines[MAX_BLOCK_DEPTH + 1];
  /* [depth][axes]: the block's node for each DoF in the lists of its cells */
  const uint16_t *nodes[MAX_BLOCK_DEPTH + 1][8];
  Siblings waiting[OCTKEEP_MAX_LEVEL + 1]; /* by the level of the cubes */
} Tiler;

static unsigned count_axes(unsigned axes) { return (axes & 1) + (axes >> 1 & 1) + (axes >> 2); }

static size_t cube_cells(const Tiler *tiler, size_t depth) {
  return (size_t)1 << (depth * tiler->basis->dim);
}

/* The next of the numbers that have no bits outside `axes`; 0 after the last. */
static unsigned next_within(unsigned axes, unsigned part) { return (part - axes) & axes; }

static void add_tile(const Tiler *tiler, size_t kind, size_t cell, size_t dof_count) {
  Tiling *tiling = tiler->tiling;
  tiling->tiles[tiling->count++] = (Tile){(uint32_t)kind, (uint32_t)cell};
  ++tiling->counts[kind];
  tiling->dof_count += dof_count;
}

static void add_cell(const Tiler *tiler, size_t kind, size_t cell) {
  const size_t size = tiler->basis->size;
  memcpy(tiler->tiling->dofs + tiler->tiling->dof_count,
         tiler->space->numbering.cell_dofs + cell * size, size * sizeof(int32_t));
  add_tile(tiler, kind, cell, size);
}

static const Block *find_block(Tiler *tiler, Box box, size_t kind) {
  const size_t dim = tiler->basis->dim;
  const Block **block = &tiler->tiling->blocks[kind];
  if (*block) return *block;
  const Line *lines[3] = {NULL, NULL, NULL};
  for (size_t d = 0; d < dim; ++d) {
    const size_t depth = box.depth + (d + count_axes(box.axes) >= dim);
    if (!tiler->lines[depth]) tiler->lines[depth] = line_create(tiler->pool, tiler->basis, depth);
    lines[d] = tiler->lines[depth];
    if (!lines[d]) return NULL;
  }
  return *block = block_create(tiler->pool, dim, lines);
}

/* A box is turned so that its long directions come last, as a Block has them. */
static const uint16_t *map_nodes(const Tiler *tiler, Box box, const Block *block) {
  const size_t dim = tiler->basis->dim;
  const size_t n = tiler->basis->n;
  const size_t cell_count = cube_cells(tiler, box.depth);
  uint16_t *nodes =
      TAKE(tiler->temporary, uint16_t, (cell_count << count_axes(box.axes)) * tiler->basis->size);
  if (!nodes) return NULL;
  size_t strides[3] = {0, 0, 0};
  for (size_t is_long = 0, stride = 1; is_long < 2; ++is_long)
    for (size_t d = 0; d < dim; ++d) {
      if ((box.axes >> d & 1) != is_long) continue;
      strides[d] = stride;
      stride *= line_nodes(tiler->basis, box.depth + is_long);
    }
  uint16_t *next = nodes;
  for (size_t cube = 0; cube <= box.axes; ++cube)
    for (size_t cell = 0; (cube & ~box.axes) == 0 && cell < cell_count; ++cell) {
      const uint16_t *corner = block->nodes;
      for (size_t bit = 0; bit <= box.depth; ++bit)
        for (size_t d = 0; d < dim; ++d)
          corner +=
              (((cube * cell_count + cell) >> (bit * dim + d) & 1) << bit) * (n - 1) * strides[d];
      for (size_t k = 0; k < (dim == 2 ? 1 : n); ++k)
        for (size_t j = 0; j < n; ++j)
          for (size_t i = 0; i < n; ++i)
            *next++ = corner[i * strides[0] + j * strides[1] + k * strides[2]];
    }
  return nodes;
}

static bool has_volume(const Tiler *tiler, size_t cell, double volume) {
  return fabs(tiler->cells->volumes[cell] - volume) <= 16 * DBL_EPSILON * volume;
}

/* Lists the DoF of each node. False unless the host's numbering joins the cells into a lattice. */
static bool read_lattice(const Tiler *tiler, Box box, int32_t *restrict dofs) {
  const int32_t *cell_dofs = tiler->space->numbering.cell_dofs;
  const size_t size = tiler->basis->size;
  const size_t length = cube_cells(tiler, box.depth) * size;
  int32_t misfit = 0;
  for (int checks = 0; checks < 2; ++checks) {
    const uint16_t *nodes = tiler->nodes[box.depth][box.axes];
    unsigned part = 0;
    do {
      const size_t first = box.firsts[box.corner | part];
      const int32_t *listed = cell_dofs + first * size;
      misfit |= !has_volume(tiler, first, tiler->cells->volumes[box.firsts[box.corner]]);
      if (checks) {
#pragma GCC unroll 8
        for (size_t i = 0; i < length; ++i) misfit |= dofs[nodes[i]] ^ listed[i];
      } else {
#pragma GCC unroll 8
        for (size_t i = 0; i < length; ++i) dofs[nodes[i]] = listed[i];
      }
      nodes += length;
    } while ((part = next_within(box.axes, part)) != 0);
  }
  return misfit == 0;
}

/* The inside of a block must be in the region, and touch no constraint and no other rank. */
static bool claim_block(Tiler *tiler, Box box) {
  const Space *space = tiler->space;
  Tiling *tiling = tiler->tiling;
  const size_t kind = TILE_BLOCK + 3 * box.depth + count_axes(box.axes);
  const Block *block = find_block(tiler, box, kind);
  const uint16_t **nodes = &tiler->nodes[box.depth][box.axes];
  /* With no inner DoF between them, its cells could belong to two patches and would join those. */
  if (block && box.axes && block->size == block->outer_count &&
      tiling->choice == TILES_WITHIN_PATCH)
    return false;
  if (block && !*nodes) *nodes = map_nodes(tiler, box, block);
  int32_t *dofs = tiling->dofs + tiling->dof_count;
  if (!block || !*nodes || !read_lattice(tiler, box, dofs)) return false;
  const int32_t *inner = dofs + block->outer_count;
  const size_t count = block->size - block->outer_count;
  unsigned tied = 0;
  for (size_t i = 0; i < count; ++i) tied |= space->ties[inner[i]] | space->roles[inner[i]];
  const uint8_t *layers = tiler->region->dofs;
  for (size_t i = 0; layers && i < count; ++i) tied |= layers[inner[i]] == OUTSIDE;
  if (tied) return false;
  const size_t first = tiling->inner_count;
  int32_t *slots = tiling->slots;
  int32_t unseen = -1;
  for (size_t i = 0; i < count; ++i) {
    unseen &= slots[inner[i]];
    slots[inner[i]] = (int32_t)(first + i);
  }
  tiling->overlaps |= unseen >= 0;
  if (tiling->overlaps) return true;
  memcpy(tiling->row_dofs + first, inner, count * sizeof(int32_t));
  tiling->inner_count += count;
  add_tile(tiler, kind, box.firsts[box.corner], block->outer_count);
  return true;
}

/* NOLINTNEXTLINE(misc-no-recursion): each call halves the box. */
static void add_box(Tiler *tiler, Box box) {
  if (claim_block(tiler, box)) return;
  if (box.axes == 0 && box.depth == 0) {
    add_cell(tiler, TILE_PLAIN, box.firsts[box.corner]);
    return;
  }
  uint32_t firsts[8];
  if (box.axes == 0) {
    for (size_t child = 0; child < 8; ++child)
      firsts[child] = box.firsts[box.corner] + (uint32_t)(child * cube_cells(tiler, box.depth - 1));
    box = (Box){firsts, box.depth - 1, 0, (1U << tiler->basis->dim) - 1};
  }
  const unsigned axis = box.axes & -box.axes;
  add_box(tiler, (Box){box.firsts, box.depth, box.corner, box.axes ^ axis});
  add_box(tiler, (Box){box.firsts, box.depth, box.corner | axis, box.axes ^ axis});
}

/* Takes the largest boxes first. */
static void add_siblings(Tiler *tiler, Siblings *siblings) {
  static const uint8_t by_size[] = {3, 5, 6, 1, 2, 4, 0};
  static const uint8_t covered[] = {0x01, 0x03, 0x05, 0x0f, 0x11, 0x33, 0x55}; /* from corner 0 */
  for (size_t depth = 0; depth <= tiler->max_depth; ++depth) {
    unsigned left = siblings->children[depth];
    siblings->children[depth] = 0;
    for (size_t k = depth == tiler->max_depth ? 6 : tiler->basis->dim == 2 ? 3 : 0; left; ++k) {
      const unsigned axes = by_size[k];
      for (unsigned corner = 0; left >> corner; ++corner) {
        const unsigned children = (unsigned)covered[axes] << corner;
        if ((corner & axes) != 0 || (left & children) != children) continue;
        add_box(tiler, (Box){siblings->firsts, depth, corner, axes});
        left &= ~children;
      }
    }
  }
}

/* The depth of the largest cube of equal cells that begins at `first`. */
static size_t cube_depth(const Tiler *tiler, size_t first) {
  const Cells *cells = tiler->cells;
  const int level = key_level(cells->keys[first]);
  const size_t path = (size_t)(key_start(cells->keys[first]) >> level_shift(cells->dim, level));
  size_t depth = 0;
  for (size_t cell = first + 1; depth < tiler->max_depth && depth < (size_t)level; ++depth) {
    const size_t count = cube_cells(tiler, depth + 1);
    if ((path & (count - 1)) != 0 || first + count > cells->count) break;
    for (; cell < first + count; ++cell)
      if (key_level(cells->keys[cell]) != level || !region_has_cell(tiler->region, cell) ||
          !has_volume(tiler, cell, cells->volumes[first]))
        return depth;
  }
  return depth;
}

/* A cube waits until one of its level comes that has another parent. Returns its cells. */
static size_t queue_cube(Tiler *tiler, size_t first) {
  const size_t dim = tiler->basis->dim;
  const size_t depth = cube_depth(tiler, first);
  const Key key = tiler->cells->keys[first];
  const int level = key_level(key) - (int)depth;
  const Position path = key_start(key) >> level_shift(dim, level);
  const Key parent = level > 0 ? path >> dim : path;
  const unsigned child = level > 0 ? (unsigned)path & ((1U << dim) - 1) : 0;
  Siblings *siblings = &tiler->waiting[level];
  if (siblings->parent != parent) add_siblings(tiler, siblings);
  siblings->parent = parent;
  siblings->firsts[child] = (uint32_t)first;
  siblings->children[depth] |= (uint8_t)(1U << child);
  return cube_cells(tiler, depth);
}

bool tile_region(Pool *pool, Pool *temporary, const Space *space, const Cells *cells,
                 const Region *region, Tiling *tiling) {
  const Basis *basis = space->basis;
  size_t count = cells->count;
  for (size_t cell = 0; region->cells && cell < cells->count; ++cell)
    count -= !region_has_cell(region, cell);
  tiling->tiles = TAKE(temporary, Tile, count);
  tiling->dofs = TAKE(temporary, int32_t, count * basis->size);
  if (!tiling->dofs) return false;
  Tiler tiler = {pool, temporary, space, basis, cells, region, .tiling = tiling};
  while (line_nodes(basis, tiler.max_depth + 1) <= MAX_LATTICE) ++tiler.max_depth;
  for (size_t cell = 0, taken = 1; cell < cells->count; cell += taken, taken = 1) {
    if (!region_has_cell(region, cell)) continue;
    const Shape shape = cells_shape(cells, cell);
    /* A mass matrix on ill-conditioned nodes loses less to round-off as a product of two factors,
     * which is the general path. */
    if (tiling->choice == TILES_GENERAL || !shape_is_affine(shape) || basis_needs_rebase(basis)) {
      add_cell(&tiler, TILE_GENERAL + shape_order(shape), cell);
    } else if (tiling->choice != TILES_SINGLE) {
      taken = queue_cube(&tiler, cell);
    } else {
      add_cell(&tiler, TILE_PLAIN, cell);
    }
  }
  for (size_t level = 0; level <= OCTKEEP_MAX_LEVEL; ++level)
    add_siblings(&tiler, &tiler.waiting[level]);
  tiling->tiles = pool_shrink(temporary, tiling->tiles, tiling->count * sizeof(Tile));
  tiling->dofs = pool_shrink(temporary, tiling->dofs, tiling->dof_count * sizeof(int32_t));
  return !failed(pool_ranks(pool));
}
