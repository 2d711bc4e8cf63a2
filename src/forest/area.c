#include "forest/area.h"

#include <float.h>

enum { MOST = OCTKEEP_MAX_QUADRATURE_POINTS };

typedef struct {
  Pool *pool;
  const Geometry *geometry;
  double *scratch;
  Gauss *rules;     /* [points] */
  MapTable *tables; /* [points][degree]; `n` is 0 until it is made */
} Areas;

/* 0 on failure. */
static double area_by(const Areas *areas, const double *map, size_t n) {
  Gauss *rule = &areas->rules[n];
  MapTable *table = &areas->tables[n * MAX_NODES + map_degree(map)];
  if (rule->n == 0) gauss_rule(n, rule);
  if (table->n == 0 && !map_table_create(areas->pool, areas->geometry->bases[map_degree(map)], n,
                                         rule->points, table))
    return 0;
  map_jacobians(2, map, table, areas->scratch, areas->scratch + n * n);
  Real area = 0;
  for (size_t q = 0; q < n * n; ++q)
    area += rule->weights[q / n] * rule->weights[q % n] * areas->scratch[q];
  return (double)area;
}

static bool suffices(const Areas *areas, const double *map, size_t n) {
  const double area = area_by(areas, map, n + 2);
  return !(fabs(area_by(areas, map, n) - area) > 8 * DBL_EPSILON * area);
}

size_t find_area_degree(Pool *pool, const Geometry *geometry, const Cells *cells) {
  Pool temporary = pool_beside(pool);
  Areas areas = {&temporary, geometry, .scratch = NULL};
  size_t n = 0;
  for (size_t cell = 0; cells->dim == 2 && cells->maps && cell < cells->count; ++cell) {
    const Shape shape = cells_shape(cells, cell);
    if (shape_is_affine(shape) || map_is_flat(2, shape.map)) continue;
    if (n == 0) {
      areas.rules = TAKE_ZEROED(&temporary, Gauss, MOST + 1);
      areas.tables = TAKE_ZEROED(&temporary, MapTable, (size_t)(MOST + 1) * MAX_NODES);
      areas.scratch = TAKE(&temporary, double, tensor_size(2, MOST) + map_scratch_size(2, MOST));
      if (!areas.scratch) break;
    }
    for (n = size_max(n, 2 * map_degree(shape.map));
         n + 2 <= MOST && !suffices(&areas, shape.map, n);)
      ++n;
  }
  pool_empty(&temporary);
  return n > 0 ? 2 * n - 1 : 0;
}
