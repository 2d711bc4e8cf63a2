#include "basis/power.h"

#include <string.h>

#include "core/sum.h"

/* Two functions of a line are the same, but for a factor, if their angle has a smaller square. */
#define PARALLEL 1e-12

typedef struct {
  Power *power;
  Tabulation table;
  size_t found; /* columns of power->values so far, each of norm 1 */
} Search;

/* 0 if `count` is not the dim-th power of a number from 2 to `most`. */
static size_t side_of(size_t dim, size_t count, size_t most) {
  for (size_t side = 2; side <= most; ++side)
    if (tensor_size(dim, side) == count) return side;
  return 0;
}

static size_t peak_of(const Search *search, size_t dof) {
  const double *column = search->table.values + dof;
  size_t peak = 0;
  for (size_t q = 1; q < search->table.point_count; ++q)
    if (fabs(column[q * search->table.size]) > fabs(column[peak * search->table.size])) peak = q;
  return peak;
}

/* Which function of the line a DoF's function is, along the points from `first` that are `step`
 * apart. One that is new is added. Returns n if there is no room for it. */
static size_t classify(Search *search, size_t dof, size_t first, size_t step) {
  const Power *power = search->power;
  double line[OCTKEEP_MAX_QUADRATURE_POINTS];
  for (size_t q = 0; q < power->points; ++q)
    line[q] = search->table.values[(first + q * step) * search->table.size + dof];
  const double norm = sqrt(dot(power->points, line, line));
  if (!(norm > 0)) return power->n;
  for (size_t a = 0; a < search->found; ++a) {
    double cosine = 0;
    for (size_t q = 0; q < power->points; ++q)
      cosine += line[q] / norm * power->values[q * power->n + a];
    if (1 - cosine * cosine < PARALLEL) return a;
  }
  if (search->found == power->n) return power->n;
  for (size_t q = 0; q < power->points; ++q)
    power->values[q * power->n + search->found] = line[q] / norm;
  return search->found++;
}

/* A product is, along each direction through its peak, a multiple of one of its factors. */
static bool place_dofs(Search *search) {
  const Power *power = search->power;
  memset(power->dofs, 0xff, search->table.size * sizeof(size_t));
  for (size_t dof = 0; dof < search->table.size; ++dof) {
    const size_t peak = peak_of(search, dof);
    size_t place = 0;
    for (size_t d = 0, step = 1, stride = 1; d < power->dim; ++d) {
      const size_t a = classify(search, dof, peak - peak / step % power->points * step, step);
      if (a == power->n) return false;
      place += a * stride;
      step *= power->points;
      stride *= power->n;
    }
    if (power->dofs[place] != SIZE_MAX) return false;
    power->dofs[place] = dof;
  }
  return true;
}

/* Entry (q, place) of the tensor power of a matrix with `n` columns. */
static double product_at(const Power *power, const double *matrix, size_t n, size_t q,
                         size_t place) {
  double product = 1;
  for (size_t d = 0; d < power->dim; ++d, q /= power->points, place /= n)
    product *= matrix[q % power->points * n + place % n];
  return product;
}

static double root_of(size_t dim, double value) {
  return dim == 2 ? sqrt(fabs(value)) : cbrt(value);
}

/* Each function of the line gets its size from the DoF that has it in all directions. */
static void scale_functions(const Search *search) {
  const Power *power = search->power;
  for (size_t a = 0; a < power->n; ++a) {
    const size_t place = a * (search->table.size - 1) / (power->n - 1);
    const size_t q = peak_of(search, power->dofs[place]);
    const double factor =
        root_of(power->dim, search->table.values[q * search->table.size + power->dofs[place]] /
                                product_at(power, power->values, power->n, q, place));
    for (size_t k = 0; k < power->points; ++k) power->values[k * power->n + a] *= factor;
  }
}

static bool matches(const Power *power, Tabulation table, const double *line_weights) {
  const double *weights = table.weights;
  const double noise = round_off(64, max_norm(table.point_count * table.size, table.values));
  for (size_t q = 0; q < table.point_count; ++q) {
    if (!(fabs(product_at(power, line_weights, 1, q, 0) - weights[q]) <= round_off(64, weights[q])))
      return false;
    for (size_t place = 0; place < table.size; ++place)
      if (!(fabs(product_at(power, power->values, power->n, q, place) -
                 table.values[q * table.size + power->dofs[place]]) <= noise))
        return false;
  }
  return true;
}

bool power_find(Pool *pool, Tabulation table, Power *power) {
  const size_t dim = table.dim;
  const size_t n = dim > 1 ? side_of(dim, table.size, MAX_NODES) : 0;
  const size_t points = n ? side_of(dim, table.point_count, OCTKEEP_MAX_QUADRATURE_POINTS) : 0;
  if (n == 0 || points < n) return false;
  *power = (Power){dim, n, points, .values = TAKE(pool, double, points *n)};
  power->mass = TAKE_ZEROED(pool, double, n *n);
  power->dofs = TAKE(pool, size_t, table.size);
  Search search = {power, table, 0};
  if (!power->dofs || !place_dofs(&search)) return false;
  scale_functions(&search);
  double weights[OCTKEEP_MAX_QUADRATURE_POINTS] = {0};
  for (size_t q = 0; q < points; ++q) {
    weights[q] = root_of(dim, table.weights[q * (table.point_count - 1) / (points - 1)]);
    for (size_t i = 0; i < n * n; ++i)
      power->mass[i] += weights[q] * (power->values[q * n + i / n] * power->values[q * n + i % n]);
  }
  return matches(power, table, weights);
}
