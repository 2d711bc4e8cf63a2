/* The geometry of one cell: a polynomial map from the reference cell. */
#ifndef OCTKEEP_FOREST_SHAPE_H
#define OCTKEEP_FOREST_SHAPE_H

#include "basis/basis.h"

/* A map is an array of doubles: its degree, an origin, and then all x, all y and all z of its
 * Gauss-Lobatto points, less the origin. That keeps a small cell's Jacobian accurate. */
enum { MAP_DEGREE = 0, MAP_ORIGIN = 1, MAP_POINTS = 4 };

typedef struct {
  double volume;     /* of an affine cell; 0 for any other */
  const double *map; /* NULL for an affine cell whose position nobody needs */
} Shape;

static inline bool shape_is_affine(Shape shape) { return shape.volume > 0; }
static inline size_t map_degree(const double *map) { return (size_t)map[MAP_DEGREE]; }
static inline size_t map_length(size_t dim, size_t degree) {
  return MAP_POINTS + 3 * tensor_size(dim, degree + 1);
}

/* Whether it is a 2D cell in a plane of constant z. */
static inline bool map_is_flat(size_t dim, const double *map) {
  const size_t size = tensor_size(dim, map_degree(map) + 1);
  return dim == 2 && max_norm(size, map + MAP_POINTS + 2 * size) == 0;
}

/* 0 for an affine cell, otherwise the degree of its map. */
static inline size_t shape_order(Shape shape) {
  return shape_is_affine(shape) || !shape.map ? 0 : map_degree(shape.map);
}

/* The basis of a map, and its derivative, at n points: two n by degree + 1 matrices. */
typedef struct {
  size_t n;
  double *values, *slopes;
} MapTable;

/* What it takes to work with the maps of one mesh. */
typedef struct {
  size_t dim, max_degree;
  const Basis *bases[MAX_NODES];      /* by degree, from 1 */
  double nodes[MAX_NODES][MAX_NODES]; /* theirs, rounded */
  MapTable at_gauss[MAX_NODES];       /* at as many Gauss points as the map has nodes */
  size_t area_degree;                 /* see area.h */
  double *scratch;
} Geometry;

bool geometry_create(Pool *pool, size_t dim, size_t max_degree, Geometry *geometry);
bool map_table_create(Pool *pool, const Basis *basis, size_t n, const Real *points,
                      MapTable *table);

/* Doubles of scratch that the functions below need, for tables of up to n points. */
static inline size_t map_scratch_size(size_t dim, size_t n) { return 11 * tensor_size(dim, n); }

/* The Jacobian determinant at the table's points. On a surface in 3D, the area element. */
void map_jacobians(size_t dim, const double *map, const MapTable *table, double *jacobians,
                   double *scratch);

/* All x, all y and all z at the table's points. */
void map_positions(size_t dim, const double *map, const MapTable *table, double *positions,
                   double *scratch);

/* Reduces the host's `points` to the simplest shape that matches them to round-off, and writes its
 * map, unless the shape is affine and `keep_map` is false. Returns the orientation, 1 or -1, or 0
 * for a cell that is twisted, flat or not finite. */
int shape_from_points(const Geometry *geometry, size_t degree, const double *points, bool keep_map,
                      double *map, Shape *shape);

/* The part of `shape` that a descendant covers. Its map, if it has one, is written to `map`. */
Shape shape_of_descendant(const Geometry *geometry, Shape shape, Descendant place, double *map);

/* Whether shape_from_points would write this very map for the points. */
bool map_has_points(size_t dim, const double *map, size_t degree, const double *points);

bool shapes_are_identical(size_t dim, Shape a, Shape b);

/* The relative error in a cell's Jacobian that comes of rounding its coordinates. */
double shape_noise(size_t dim, Shape shape);

#endif
