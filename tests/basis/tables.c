/* Rules and 1D matrices against closed forms. They are made in long double, whose width and
 * arithmetic differ from one processor to another. */
#include "suite.h"

static void test_gauss_rule(size_t n) {
  Gauss rule;
  gauss_rule(n, &rule);
  Real integral = 0;
  for (size_t q = 0; q < n; ++q)
    integral += rule.weights[q] * powl(rule.points[q], (Real)(2 * n - 1));
  expect_within((double)fabsl(integral * (Real)(2 * n) - 1), 1e3 * (double)LDBL_EPSILON,
                "%zu Gauss points integrate x^%zu", n, 2 * n - 1);
}

/* The coefficients of the basis's highest power of x, on the part of [0, 1] that is given. */
static void sample_power(const Basis *basis, double start, double width, double *values) {
  for (size_t i = 0; i < basis->n; ++i)
    values[i] = pow(start + width * (double)basis->nodes[i], (double)(basis->n - 1));
}

static void add_product(size_t n, const double *matrix, const double *x, double *y) {
  for (size_t i = 0; i < n; ++i)
    for (size_t j = 0; j < n; ++j) y[i] += matrix[i * n + j] * x[j];
}

static void test_nodal_basis(const Basis *basis, const char *name) {
  const size_t n = basis->n;
  const size_t p = n - 1;
  double u[MAX_NODES];
  double moments[MAX_NODES] = {0};
  double solved[MAX_NODES] = {0};
  double injected[MAX_NODES] = {0};
  sample_power(basis, 0, 1, u);
  add_product(n, basis->mass, u, moments);
  add_product(n, basis->inverse_mass, moments, solved);
  expect_within(fabs(dot(n, basis->line_integrals, u) * (double)n - 1), 1e-14,
                "%s%zu integrates x^p", name, p);
  expect_within(fabs(dot(n, u, moments) * (double)(2 * p + 1) - 1), 1e-14,
                "%s%zu's mass matrix integrates x^2p", name, p);
  expect_within(distance(n, solved, u), 1e-14, "%s%zu's inverse undoes its mass matrix", name, p);
  for (size_t child = 0; child < 2; ++child) {
    double exact[MAX_NODES];
    double embedded[MAX_NODES] = {0};
    sample_power(basis, 0.5 * (double)child, 0.5, exact);
    add_product(n, basis->embedding[child], u, embedded);
    add_product(n, basis->injection[child], exact, injected);
    for (size_t i = 0; i < n; ++i) embedded[i] -= exact[i];
    expect_within(absolute_sum(n, embedded), 1e-14, "%s%zu has x^p on child %zu", name, p, child);
  }
  expect_within(distance(n, injected, u), 1e-14, "%s%zu gets x^p back from its children", name, p);
}

/* A step from 0 to 1 at x = 1/2 has the moments (1 - 2^-(k + 1)) / (k + 1). */
static void test_restriction(size_t degree) {
  const size_t n = degree + 1;
  Gauss rule;
  gauss_rule(n, &rule);
  double matrix[MAX_MATRIX];
  double moments[MAX_NODES] = {0};
  double exact[MAX_NODES];
  restriction_matrix(degree, &rule, &rule, 1, matrix);
  for (size_t k = 0; k < n; ++k) {
    exact[k] = (1 - ldexp(0.5, -(int)k)) / (double)(k + 1);
    for (size_t q = 0; q < n; ++q)
      moments[k] +=
          (double)(rule.weights[q] * powl(rule.points[q], (Real)k)) * plain_sum(n, matrix + q * n);
  }
  expect_within(distance(n, moments, exact), 1e-14, "R of degree %zu keeps a step's moments",
                degree);
}

static void test_compensated_sum(void) {
  Sum sum = {1, 0};
  for (int i = 0; i < 1024; ++i) sum_add(&sum, 0x1p-70);
  sum_add(&sum, -1);
  expect_within(fabs(sum_value(sum) - 0x1p-60), 0, "a compensated sum loses no small term");
}

void test_tables(Pool *pool) {
  for (size_t n = 1; n <= OCTKEEP_MAX_QUADRATURE_POINTS; ++n) test_gauss_rule(n);
  for (size_t degree = 1; degree <= OCTKEEP_MAX_DEGREE; ++degree) {
    const octkeep_space gauss = {
        .element = OCTKEEP_ELEMENT_DGQ, .degree = (int32_t)degree, .nodes = OCTKEEP_NODES_GAUSS};
    test_nodal_basis(basis_create_lobatto(pool, 2, degree), "Q");
    test_nodal_basis(basis_create(pool, 2, &gauss), "DGQ");
    test_restriction(degree);
  }
  test_compensated_sum();
  pool_empty(pool);
}
