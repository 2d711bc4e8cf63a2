/* A tensor-product element is recognised whatever the order of its functions, and nothing else is.
 */
#include "basis/power.h"

#include "suite.h"

/* Lagrange functions on n Gauss-Lobatto nodes. Function i is at place 7 i + 1, modulo their count.
 */
static Tabulation tabulate(size_t dim, size_t n, size_t points, double *values, double *weights) {
  const Tabulation table = {dim, tensor_size(dim, n), tensor_size(dim, points), values, weights};
  Gauss rule;
  Real nodes[MAX_NODES];
  gauss_rule(points, &rule);
  lobatto_points(n, nodes);
  for (size_t q = 0; q < table.point_count; ++q)
    for (size_t i = 0; i < table.size; ++i) {
      double *value = &values[q * table.size + i];
      *value = weights[q] = 1;
      for (size_t d = 0, at = q, place = (7 * i + 1) % table.size; d < dim; ++d) {
        *value *= (double)lagrange(n, nodes, place % n, rule.points[at % points]);
        weights[q] *= (double)rule.weights[at % points];
        at /= points;
        place /= n;
      }
    }
  return table;
}

/* Between the table's own mass matrix and the power of the line's. */
static double mass_error(Tabulation table, const Power *power) {
  double worst = 0;
  for (size_t a = 0; a < table.size; ++a)
    for (size_t b = 0; b < table.size; ++b) {
      double product = 1;
      for (size_t d = 0, i = a, j = b; d < table.dim; ++d, i /= power->n, j /= power->n)
        product *= power->mass[i % power->n * power->n + j % power->n];
      for (size_t q = 0; q < table.point_count; ++q)
        product -= table.weights[q] * table.values[q * table.size + power->dofs[a]] *
                   table.values[q * table.size + power->dofs[b]];
      worst = fmax(worst, fabs(product));
    }
  return worst;
}

static void test_element(Pool *pool, size_t dim, size_t n, size_t points) {
  static double values[125 * 343];
  static double weights[343];
  const Tabulation table = tabulate(dim, n, points, values, weights);
  Power power;
  expect_within(power_find(pool, table, &power) ? mass_error(table, &power) : NAN, 1e-15,
                "Q%zu at %zu points in %zuD is a power", n - 1, points, dim);
  double *const spoilt[] = {&values[table.size + 1], &weights[1]};
  for (size_t k = 0; k < 2; ++k) {
    const double entry = *spoilt[k];
    *spoilt[k] += 1e-11;
    expect_within(power_find(pool, table, &power), 0, "but not with one entry changed");
    *spoilt[k] = entry;
  }
  pool_empty(pool);
}

void test_powers(Pool *pool) {
  for (size_t dim = 2; dim <= 3; ++dim)
    for (size_t n = 2; n <= 5; ++n)
      for (size_t points = n; points <= n + 2; ++points) test_element(pool, dim, n, points);
}
