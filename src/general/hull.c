#include "general/hull.h"

/* How well the polynomials must give the host's functions. */
#define FIT 1e-10

Cube find_cube(size_t dim, const PointSet *rule) {
  const double volume = plain_sum(rule->points.count, rule->weights);
  Cube cube = {dim, 0};
  for (size_t k = 1, factorial = 1; k <= dim; factorial *= ++k)
    if (fabs(volume * (double)factorial - 1) < FIT) cube.collapsed = k;
  for (const double *x = rule->points.points; x < rule->points.points + 3 * rule->points.count;
       x += 3)
    if (smaller(smaller(x[0], x[1]), x[2]) < -FIT ||
        larger(max_norm(3, x), plain_sum(cube.collapsed, x)) > 1 + FIT)
      cube.collapsed = 0;
  return cube;
}

static bool sample(const Tables *tables, size_t kind, Cube cube, const Real *at, double *values) {
  double point[3] = {0, 0, 0};
  Real left = 1;
  for (size_t d = 0; d < 3 && d < cube.dim; ++d) {
    point[d] = (double)(d < cube.collapsed ? left * at[d] : at[d]);
    left *= 1 - at[d];
  }
  return tables_evaluate(tables, kind, point, values);
}

/* Whether each function is of degree below n along two lines in each direction. */
static bool has_degree_below(const Tables *tables, size_t kind, Cube cube, size_t n,
                             double *values) {
  static const Real bases[2][3] = {{0.2718L, 0.5772L, 0.3679L}, {0.8415L, 0.1415L, 0.6931L}};
  const size_t size = tables->elements[kind].size;
  double *errors = values + size;
  Real nodes[MAX_NODES];
  lobatto_points(n, nodes);
  for (size_t line = 0; line < 2 * cube.dim; ++line) {
    const Real *base = bases[line % 2];
    Real at[3] = {base[0], base[1], base[2]};
    if (!sample(tables, kind, cube, at, errors)) return false;
    for (size_t q = 0; q < n; ++q) {
      at[line / 2] = nodes[q];
      if (!sample(tables, kind, cube, at, values)) return false;
      const double weight = (double)lagrange(n, nodes, q, base[line / 2]);
      for (size_t i = 0; i < size; ++i) errors[i] -= weight * values[i];
    }
    if (max_norm(size, errors) > FIT) return false;
  }
  return true;
}

/* From the values at the cube's Gauss-Lobatto points, one function after another. */
static bool fill_matrix(Pool *temporary, const Tables *tables, size_t kind, Cube cube, size_t n,
                        double *matrix) {
  const size_t size = tables->elements[kind].size;
  const size_t count = tensor_size(cube.dim, n);
  double *column = TAKE(temporary, double, 3 * count + n * n);
  if (!column) return false;
  double *line = column + 3 * count;
  Real nodes[MAX_NODES];
  Real exact[MAX_NODES * MAX_NODES];
  lobatto_points(n, nodes);
  bernstein_matrix(n, nodes, exact);
  for (size_t i = 0; i < n * n; ++i) line[i] = (double)exact[i];
  for (size_t q = 0; q < count; ++q)
    if (!sample(tables, kind, cube, (Real[]){nodes[q % n], nodes[q / n % n], nodes[q / n / n]},
                matrix + q * size))
      return false;
  for (size_t i = 0; i < size; ++i) {
    for (size_t q = 0; q < count; ++q) column[q] = matrix[q * size + i];
    const double *result = cell_matrix_apply((CellMatrix){cube.dim, n, n, line}, column,
                                             column + (cube.dim == 1) * count, column + count);
    for (size_t q = 0; q < count; ++q) matrix[q * size + i] = result[q];
  }
  return true;
}

static bool describe_kind(Pool *temporary, Tables *tables, size_t kind) {
  const Adaptation *adaptation = tables->adaptation;
  Element *element = &tables->elements[kind];
  const Cube cube = find_cube((size_t)adaptation->host.dimension, &adaptation->rules[kind]);
  double *values = TAKE(temporary, double, 2 * element->size);
  size_t n = 2;
  while (values && cube.collapsed && n <= MAX_NODES &&
         !has_degree_below(tables, kind, cube, n, values))
    ++n;
  if (!cube.collapsed || n > MAX_NODES)
    return fail(
        pool_ranks(temporary), OCTKEEP_ERROR_UNSUPPORTED,
        "field \"%s\" has bounds everywhere, but its element on kind %zu is no polynomial up "
        "to degree %d on a unit cube, simplex or wedge. Bound it at its nodes.",
        tables->name, kind, OCTKEEP_MAX_DEGREE);
  const size_t count = tensor_size(cube.dim, n);
  double *matrix = TAKE(adaptation->pool, double, count * element->size);
  element->to_bernstein = (CellMatrix){1, count, element->size, matrix};
  element->bernstein_n = n;
  tables->cell_room = size_max(tables->cell_room, count);
  return matrix && fill_matrix(temporary, tables, kind, cube, n, matrix);
}

bool tables_find_bernstein(Tables *tables) {
  Pool temporary = pool_beside(tables->adaptation->pool);
  bool done = true;
  for (size_t kind = 0; done && kind < tables->adaptation->host.kind_count; ++kind)
    if (tables->elements[kind].size > 0 && !tables->elements[kind].to_bernstein.entries &&
        tables->host.of_kind[kind].basis != OCTKEEP_BASIS_POSITIVE)
      done = describe_kind(&temporary, tables, kind);
  pool_empty(&temporary);
  return done;
}
