#include "forest/cells.h"

#include <string.h>

#include "core/width.h"
#include "forest/p4est/reader.h"

bool cells_create(Pool *pool, size_t dim, size_t count, Cells *cells) {
  *cells = (Cells){.dim = dim, .count = count};
  cells->keys = TAKE(pool, Key, count);
  cells->volumes = TAKE(pool, double, count);
  return cells->volumes != NULL;
}

static bool borrow_shape(Pool *pool, Cells *cells, size_t cell, Shape shape) {
  cells->volumes[cell] = shape.volume;
  if (!shape.map) return true;
  if (!cells->maps) cells->maps = TAKE_ZEROED(pool, const double *, cells->count);
  if (cells->maps) cells->maps[cell] = shape.map;
  return cells->maps != NULL;
}

/* Maps never move. Each new room is half as large as all before it, if the cells left can fill
 * that. */
bool cells_set_shape(Pool *pool, Cells *cells, size_t cell, Shape shape) {
  if (!shape.map) return borrow_shape(pool, cells, cell, shape);
  const size_t length = map_length(cells->dim, map_degree(shape.map));
  if (cells->room_left < length) {
    const size_t wanted = size_max(cells->room_taken / 2, 64 * length);
    const size_t most = (cells->count - cell) * length;
    cells->room_left = wanted < most ? wanted : most;
    cells->room_taken += cells->room_left;
    cells->room = TAKE(pool, double, cells->room_left);
  }
  if (!cells->room) return false;
  shape.map = memcpy(cells->room, shape.map, length * sizeof(double));
  cells->room += length;
  cells->room_left -= length;
  return borrow_shape(pool, cells, cell, shape);
}

static bool refuse_leaf(Ranks *ranks, const octkeep_leaf *leaf, size_t i) {
  if (leaf->level > OCTKEEP_MAX_LEVEL)
    return fail(ranks, OCTKEEP_ERROR_UNSUPPORTED, "leaf %zu has level %d, and the limit is %d.", i,
                leaf->level, OCTKEEP_MAX_LEVEL);
  return fail(ranks, OCTKEEP_ERROR_ARGUMENT,
              "leaf %zu is out of range: tree %d, level %d, x = (%d, %d, %d). Give coordinates "
              "from 0 to 2^level - 1, with x[2] = 0 in 2D.",
              i, leaf->tree, leaf->level, leaf->x[0], leaf->x[1], leaf->x[2]);
}

/* The leaves from `first` on that are its younger siblings, in order. Most leaves are, and their
 * keys need no interleaving of bits. */
ALWAYS_INLINE size_t count_siblings(size_t dim, const octkeep_leaf *first, size_t count) {
  if (((first->x[0] | first->x[1] | first->x[2]) & 1) != 0 || first->level == 0) return 1;
  size_t k = 1;
#pragma GCC unroll 7
  for (; k < tensor_size(dim, 2); ++k) {
    if (k == count) break;
    const int32_t child = (int32_t)k;
    if ((first[k].tree ^ first->tree) | (first[k].level ^ first->level) |
        (first[k].x[0] ^ first->x[0] ^ (child & 1)) |
        (first[k].x[1] ^ first->x[1] ^ (child >> 1 & 1)) |
        (first[k].x[2] ^ first->x[2] ^ child >> 2))
      break;
  }
  return k;
}

ALWAYS_INLINE bool read_keys(size_t dim, Ranks *ranks, const octkeep_leaf *leaves, Cells *cells) {
  Position end = 0;
  for (size_t i = 0; i < cells->count;) {
    const octkeep_leaf *leaf = &leaves[i];
    if (leaf->tree < 0 || (uint32_t)leaf->level > OCTKEEP_MAX_LEVEL ||
        (dim == 2 && leaf->x[2] != 0) ||
        (uint32_t)(leaf->x[0] | leaf->x[1] | leaf->x[2]) >> leaf->level != 0)
      return refuse_leaf(ranks, leaf, i);
    Key key = key_of_leaf(dim, leaf);
    if (i > 0 && key_start(key) != end)
      return fail(ranks, OCTKEEP_ERROR_ARGUMENT,
                  "leaves %zu and %zu %s. List leaves that fill each tree, in Morton order.", i - 1,
                  i, key_start(key) < end ? "overlap or are out of order" : "leave a gap");
    const Key step = key_at((Position)1 << level_shift(dim, leaf->level), 0);
    for (size_t left = count_siblings(dim, leaf, cells->count - i); left > 0; --left, key += step)
      cells->keys[i++] = key;
    end = key_start(key);
  }
  return true;
}

/* The state of a walk over the leaves, which come tree by tree. */
typedef struct {
  Ranks *ranks;
  const octkeep_mesh *mesh;
  const Geometry *geometry;
  bool keep_maps;
  const Cells *before; /* or NULL */
  size_t place;        /* in it, of the first cell that the walk has not passed */
  double *points, *map;
  int32_t tree;
  int handedness;
  bool is_unmoved; /* the latest cell has the points that it had before */
  Shape tree_shape;
  double tree_map[MAP_POINTS + 24];
  double shares[OCTKEEP_MAX_LEVEL + 1]; /* of its tree's volume that a leaf of each level has */
} ShapeReader;

/* A 2D cell that leaves the plane z = 0 is part of a surface, which may face either way. */
static bool has_handedness(size_t dim, size_t degree, const double *points) {
  for (size_t i = 0; dim == 2 && i < tensor_size(dim, degree + 1); ++i)
    if (points[3 * i + 2] != 0) return false;
  return true;
}

static float diagonal(size_t dim, size_t degree, const octkeep_leaf *leaf, const double *points) {
  size_t corner = 0;
  for (size_t d = dim; d-- > 0;) corner = corner * (degree + 1) + (size_t)(leaf->x[d] & 1) * degree;
  const double *from = points + 3 * corner;
  const double *to = points + 3 * (tensor_size(dim, degree + 1) - 1 - corner);
  const double step[3] = {to[0] - from[0], to[1] - from[1], to[2] - from[2]};
  return (float)smaller(sqrt(dot(3, step, step)), FLT_MAX);
}

/* The shape that the cell had before. It has no map if the cell is new to this rank. */
static Shape former_shape(ShapeReader *reader, Key key) {
  const Cells *before = reader->before;
  if (!before || !before->maps) return (Shape){0, NULL};
  while (reader->place < before->count && before->keys[reader->place] < key) ++reader->place;
  const bool found = reader->place < before->count && before->keys[reader->place] == key;
  return found ? cells_shape(before, reader->place) : (Shape){0, NULL};
}

static bool shape_from_host(ShapeReader *reader, size_t cell, const octkeep_leaf *leaf,
                            Shape former, Shape *shape, float *length) {
  const size_t dim = reader->geometry->dim;
  const octkeep_mesh *mesh = reader->mesh;
  const int32_t degree = mesh->shape(mesh->shape_user, cell, leaf, reader->points);
  if (degree < 1 || degree > mesh->shape_degree)
    return fail(reader->ranks, OCTKEEP_ERROR_ARGUMENT,
                "the shape function returned %d for cell %zu. It must return the cell's degree, "
                "from 1 to the mesh's shape_degree, %d.",
                degree, cell, mesh->shape_degree);
  *length = diagonal(dim, (size_t)degree, leaf, reader->points);
  const bool is_handed = has_handedness(dim, (size_t)degree, reader->points);
  const bool follows_unmoved = reader->is_unmoved && leaf->tree == reader->tree;
  reader->is_unmoved =
      former.map && map_has_points(dim, former.map, (size_t)degree, reader->points);
  /* These two cells have passed the checks together before. */
  if (follows_unmoved && reader->is_unmoved && is_handed == (reader->handedness != 0)) {
    *shape = former;
    return true;
  }
  const int orientation = shape_from_points(reader->geometry, (size_t)degree, reader->points,
                                            reader->keep_maps, reader->map, shape);
  const int handedness = is_handed ? orientation : 0;
  if (orientation == 0 || (leaf->tree == reader->tree && handedness * reader->handedness < 0))
    return fail(reader->ranks, OCTKEEP_ERROR_ARGUMENT,
                "cell %zu, in tree %d, %s. Give finite points in lexicographic order, x fastest.",
                cell, leaf->tree,
                orientation ? "is inverted with respect to the cell before it"
                            : "is inverted, flat or not finite");
  reader->tree = leaf->tree;
  reader->handedness = handedness;
  return true;
}

static bool enter_tree(ShapeReader *reader, int32_t tree) {
  const octkeep_mesh *mesh = reader->mesh;
  const P4estReader *p4est = p4est_reader(reader->geometry->dim);
  const size_t length = 3 * tensor_size(reader->geometry->dim, 2);
  if (mesh->tree_corners) {
    if ((size_t)tree >= mesh->tree_count)
      return fail(reader->ranks, OCTKEEP_ERROR_ARGUMENT,
                  "a leaf is in tree %d, but tree_count is %zu. Give the corners of every tree.",
                  tree, mesh->tree_count);
    memcpy(reader->points, mesh->tree_corners + (size_t)tree * length, length * sizeof(double));
  } else if (mesh->forest && p4est->forest(mesh->forest).has_vertices) {
    p4est->tree_corners(mesh->forest, tree, reader->points);
  } else {
    for (size_t i = 0; i < length; ++i) reader->points[i] = (double)(i / 3 >> i % 3 & 1);
  }
  reader->tree = tree;
  return shape_from_points(reader->geometry, 1, reader->points, reader->keep_maps, reader->tree_map,
                           &reader->tree_shape) != 0 ||
         fail(reader->ranks, OCTKEEP_ERROR_ARGUMENT,
              "tree %d is inverted in part, flat or not finite. Give its corners in lexicographic "
              "order, x fastest, or give a shape function.",
              tree);
}

/* The leaves of an affine tree from `first` on, where no maps are kept. Returns their end. */
static size_t share_volume(const ShapeReader *reader, const octkeep_leaf *leaves, size_t first,
                           Cells *cells) {
  const int32_t tree = reader->tree;
  const double volume = reader->tree_shape.volume;
  double *restrict volumes = cells->volumes;
  size_t i = first;
  for (const size_t count = cells->count; i < count && leaves[i].tree == tree; ++i)
    volumes[i] = volume * reader->shares[leaves[i].level];
  return i;
}

static bool read_shapes(Pool *pool, ShapeReader *reader, const octkeep_leaf *leaves, Cells *cells) {
  for (size_t i = 0; i < cells->count;) {
    const octkeep_leaf *leaf = &leaves[i];
    Shape shape = {0, NULL};
    const Shape former = former_shape(reader, cells->keys[i]);
    if (reader->mesh->shape) {
      if (!shape_from_host(reader, i, leaf, former, &shape, &cells->diagonals[i])) return false;
    } else if (leaf->tree != reader->tree && !enter_tree(reader, leaf->tree)) {
      return false;
    } else if (reader->tree_shape.map) {
      const Descendant place = {leaf->level, {leaf->x[0], leaf->x[1], leaf->x[2]}};
      shape = shape_of_descendant(reader->geometry, reader->tree_shape, place, reader->map);
    } else {
      i = share_volume(reader, leaves, i, cells);
      continue;
    }
    const bool borrows = shape.map && shapes_are_identical(cells->dim, former, shape);
    if (!(borrows ? borrow_shape(pool, cells, i, former) : cells_set_shape(pool, cells, i, shape)))
      return false;
    ++i;
  }
  return true;
}

bool cells_read(Pool *pool, const octkeep_mesh *mesh, const Geometry *geometry, bool keep_maps,
                const Cells *before, Cells *cells) {
  Ranks *ranks = pool_ranks(pool);
  const size_t dim = geometry->dim;
  const P4estReader *p4est = p4est_reader(dim);
  const size_t count = mesh->forest ? p4est->forest(mesh->forest).leaf_count : mesh->leaf_count;
  Pool temporary = pool_beside(pool);
  ShapeReader reader = {ranks, mesh, geometry, keep_maps, before, .tree = -1};
  for (int level = 0; level <= OCTKEEP_MAX_LEVEL; ++level)
    reader.shares[level] = ldexp(1, -(int)dim * level);
  reader.points = TAKE_ZEROED(&temporary, double, map_length(dim, geometry->max_degree));
  reader.map = TAKE(&temporary, double, map_length(dim, geometry->max_degree));
  octkeep_leaf *copied = mesh->forest ? TAKE(&temporary, octkeep_leaf, count) : NULL;
  float *diagonals = mesh->shape ? TAKE(pool, float, count) : NULL;
  bool read = cells_create(pool, dim, count, cells);
  cells->diagonals = diagonals;
  if (read && copied) p4est->leaves(mesh->forest, copied);
  const octkeep_leaf *leaves = copied ? copied : mesh->leaves;
  read = read &&
         (dim == 2 ? read_keys(2, ranks, leaves, cells) : read_keys(3, ranks, leaves, cells)) &&
         read_shapes(pool, &reader, leaves, cells);
  pool_empty(&temporary);
  return read;
}
