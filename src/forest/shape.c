#include "forest/shape.h"

#include <float.h>
#include <string.h>

#include "basis/wide/wide.h"

/* Coordinates that differ by this share of the largest are the same. */
#define COORDINATE_NOISE (8 * DBL_EPSILON)

bool map_table_create(Pool *pool, const Basis *basis, size_t n, const Real *points,
                      MapTable *table) {
  double *values = TAKE(pool, double, 2 * n * basis->n);
  if (!values) return false;
  *table = (MapTable){n, values, values + n * basis->n};
  basis_tabulate(basis, n, points, values);
  for (size_t q = 0; q < n; ++q)
    for (size_t i = 0; i < basis->n; ++i)
      table->slopes[q * basis->n + i] =
          (double)lagrange_slope(basis->n, basis->nodes, i, points[q]);
  return true;
}

bool geometry_create(Pool *pool, size_t dim, size_t max_degree, Geometry *geometry) {
  *geometry = (Geometry){.dim = dim, .max_degree = max_degree};
  for (size_t degree = 1; degree <= max_degree; ++degree) {
    const Basis *basis = geometry->bases[degree] = basis_create_lobatto(pool, dim, degree);
    if (!basis) return false;
    for (size_t i = 0; i <= degree; ++i) geometry->nodes[degree][i] = (double)basis->nodes[i];
    Gauss gauss;
    gauss_rule(basis->n, &gauss);
    map_table_create(pool, basis, gauss.n, gauss.points, &geometry->at_gauss[degree]);
  }
  geometry->scratch =
      TAKE(pool, double, map_scratch_size(dim, max_degree + 1) + tensor_size(dim, max_degree + 1));
  return geometry->scratch != NULL;
}

/* The derivative of coordinate c in direction d is tangents[(3 d + c) stride]. */
static inline double determinant(size_t dim, bool flat, const double *tangents, size_t stride) {
  const double *a = tangents;
  const double *b = tangents + 3 * stride;
  const double z = a[0] * b[stride] - a[stride] * b[0];
  if (flat) return z;
  const double x = a[stride] * b[2 * stride] - a[2 * stride] * b[stride];
  const double y = a[2 * stride] * b[0] - a[0] * b[2 * stride];
  if (dim == 2) return sqrt(x * x + y * y + z * z);
  const double *c = tangents + 6 * stride;
  return x * c[0] + y * c[stride] + z * c[2 * stride];
}

void map_jacobians(size_t dim, const double *map, const MapTable *table, double *jacobians,
                   double *scratch) {
  const size_t nodes = map_degree(map) + 1;
  const size_t size = tensor_size(dim, nodes);
  const size_t count = tensor_size(dim, table->n);
  const double *points = map + MAP_POINTS;
  const bool flat = map_is_flat(dim, map);
  const Tensor values = tensor_power(dim, table->n, nodes, table->values);
  if ((flat || dim == 3) && TRY_WIDE(wide_jacobians(&values, table->slopes, points, jacobians)))
    return;
  for (size_t d = 0; d < dim; ++d) {
    Tensor slope = values;
    slope.factors[d] = table->slopes;
    for (size_t c = 0; c < (flat ? 2 : 3); ++c)
      tensor_apply(slope, points + c * size, scratch + (3 * d + c) * count, scratch + 9 * count);
  }
  for (size_t q = 0; q < count; ++q) jacobians[q] = determinant(dim, flat, scratch + q, count);
}

void map_positions(size_t dim, const double *map, const MapTable *table, double *positions,
                   double *scratch) {
  const size_t nodes = map_degree(map) + 1;
  const size_t count = tensor_size(dim, table->n);
  for (size_t c = 0; c < 3; ++c, positions += count) {
    tensor_apply(tensor_power(dim, table->n, nodes, table->values),
                 map + MAP_POINTS + c * tensor_size(dim, nodes), positions, scratch);
    for (size_t q = 0; q < count; ++q) positions[q] += map[MAP_ORIGIN + c];
  }
}

static void write_map(size_t dim, size_t degree, const double *points, double *map) {
  const size_t size = tensor_size(dim, degree + 1);
  map[MAP_DEGREE] = (double)degree;
  for (size_t c = 0; c < 3; ++c) {
    map[MAP_ORIGIN + c] = points[c];
    for (size_t i = 0; i < size; ++i)
      map[MAP_POINTS + c * size + i] = points[3 * i + c] - points[c];
  }
}

bool map_has_points(size_t dim, const double *map, size_t degree, const double *points) {
  if (map_degree(map) != degree) return false;
  const size_t size = tensor_size(dim, degree + 1);
  double distances[3];
  for (size_t c = 0; c < 3; ++c) distances[c] = fabs(map[MAP_ORIGIN + c] - points[c]);
  for (size_t i = 0; i < size; ++i)
    for (size_t c = 0; c < 3; ++c)
      distances[c] += fabs(map[MAP_POINTS + c * size + i] - (points[3 * i + c] - points[c]));
  return distances[0] + distances[1] + distances[2] == 0;
}

/* Copies out the corners, and says whether they alone give all the points. */
static bool is_multilinear(const Geometry *geometry, size_t degree, const double *points,
                           double *corners) {
  const size_t dim = geometry->dim;
  const size_t n = degree + 1;
  const size_t size = tensor_size(dim, n);
  for (size_t k = 0; k < tensor_size(dim, 2); ++k) {
    const size_t node = degree * ((k & 1) + n * (k >> 1 & 1) + n * n * (k >> 2));
    memcpy(corners + 3 * k, points + 3 * node, 3 * sizeof(double));
  }
  const double tolerance = COORDINATE_NOISE * max_norm(3 * tensor_size(dim, 2), corners);
  const double *nodes = geometry->nodes[degree];
  /* Most curved cells show it on an edge at their first corner. */
  for (size_t d = 0, step = 3; d < dim; ++d, step *= n)
    for (size_t c = 0; c < 3; ++c) {
      const double edge = corners[((size_t)3 << d) + c] - points[c];
      if (fabs(points[step + c] - (nodes[1] * edge + points[c])) > tolerance) return false;
    }
  double hats[2 * MAX_NODES];
  for (size_t i = 0; i < n; ++i) {
    hats[2 * i + 1] = nodes[i];
    hats[2 * i] = 1 - nodes[i];
  }
  double map[MAP_POINTS + 24];
  double *straight = geometry->scratch;
  write_map(dim, 1, corners, map);
  map_positions(dim, map, &(MapTable){n, hats, NULL}, straight, straight + 3 * size);
  for (size_t i = 0; i < size; ++i)
    for (size_t c = 0; c < 3; ++c)
      if (!(fabs(points[3 * i + c] - straight[c * size + i]) <= tolerance)) return false;
  return true;
}

/* The signed volume if opposite edges are equal, otherwise 0. */
static inline __attribute__((always_inline)) double affine_volume(size_t dim,
                                                                  const double *corners) {
  const size_t count = tensor_size(dim, 2);
  double edges[9] = {0};
  double warp = 0;
#pragma GCC unroll 3
  for (size_t d = 0; d < dim; ++d) {
    const size_t step = (size_t)3 << d;
#pragma GCC unroll 8
    for (size_t k = 0; k < count; ++k)
      for (size_t c = 0; c < 3 && !(k >> d & 1); ++c) {
        const double edge = corners[3 * k + step + c] - corners[3 * k + c];
        edges[3 * d + c] += edge * (2.0 / (double)count);
        warp += fabs(edge - (corners[step + c] - corners[c]));
      }
  }
  const double reach = larger(max_norm(3, corners), max_norm(3, corners + 3 * (count - 1)));
  if (!(warp <= (double)count / 2 * COORDINATE_NOISE * reach)) return 0;
  return determinant(dim, dim == 2 && edges[2] == 0 && edges[5] == 0, edges, 1);
}

/* A Jacobian must have one sign where a host would assemble. It may vanish at the tip of a
 * collapsed cell, and change sign in a corner that is just past straight. */
static int orientation(const Geometry *geometry, const double *map) {
  const size_t degree = map_degree(map);
  const size_t size = geometry->bases[degree]->size;
  double *jacobians = geometry->scratch;
  map_jacobians(geometry->dim, map, &geometry->at_gauss[degree], jacobians, jacobians + size);
  double low = 0;
  double high = 0;
  for (size_t i = 0; i < size; ++i) {
    if (!isfinite(jacobians[i])) return 0;
    low = smaller(jacobians[i], low);
    high = larger(jacobians[i], high);
  }
  return -low < 1e-6 * high ? 1 : high < -1e-6 * low ? -1 : 0;
}

int shape_from_points(const Geometry *geometry, size_t degree, const double *points, bool keep_map,
                      double *map, Shape *shape) {
  double corners[24];
  if (degree > 1 && is_multilinear(geometry, degree, points, corners)) {
    degree = 1;
    points = corners;
  }
  double volume = 0;
  if (degree == 1)
    volume = geometry->dim == 2 ? affine_volume(2, points) : affine_volume(3, points);
  *shape = (Shape){fabs(volume), keep_map || volume == 0 ? map : NULL};
  if (shape->map) write_map(geometry->dim, degree, points, map);
  if (!isfinite(volume)) return 0;
  return volume > 0 ? 1 : volume < 0 ? -1 : orientation(geometry, map);
}

Shape shape_of_descendant(const Geometry *geometry, Shape shape, Descendant place, double *map) {
  const double width = 1.0 / (double)(INT32_C(1) << place.depth);
  const double volume = shape.volume * width * width * (geometry->dim == 3 ? width : 1);
  if (!shape.map) return (Shape){volume, NULL};
  const Basis *basis = geometry->bases[map_degree(shape.map)];
  map[MAP_DEGREE] = shape.map[MAP_DEGREE];
  for (size_t c = 0; c < 3; ++c) {
    double *points = map + MAP_POINTS + c * basis->size;
    basis_embed(basis, place, shape.map + MAP_POINTS + c * basis->size, points, geometry->scratch);
    const double first = points[0];
    map[MAP_ORIGIN + c] = shape.map[MAP_ORIGIN + c] + first;
    for (size_t i = 0; i < basis->size; ++i) points[i] -= first;
  }
  return (Shape){volume, map};
}

/* Comparing bytes is quicker, but tells the two zeros apart. */
static bool are_same(size_t count, const double *a, const double *b) {
  return memcmp((const void *)a, (const void *)b, count * sizeof(double)) == 0 ||
         are_equal(count, a, b);
}

bool shapes_are_identical(size_t dim, Shape a, Shape b) {
  if (a.volume != b.volume || !a.map != !b.map) return false;
  return a.map == b.map || (map_degree(a.map) == map_degree(b.map) &&
                            are_same(map_length(dim, map_degree(a.map)), a.map, b.map));
}

double shape_noise(size_t dim, Shape shape) {
  if (!shape.map) return 0;
  const size_t degree = map_degree(shape.map);
  const double width = max_norm(map_length(dim, degree) - MAP_POINTS, shape.map + MAP_POINTS);
  const double reach = max_norm(3, shape.map + MAP_ORIGIN) + width;
  return COORDINATE_NOISE * (double)(degree * degree) * reach / width;
}
