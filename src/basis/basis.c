#include "basis/basis.h"

#include <float.h>
#include <string.h>

static bool is_modal(const Basis *basis) { return basis->element == OCTKEEP_ELEMENT_DGP; }

static Real value(const Basis *basis, size_t i, Real x) {
  return is_modal(basis) ? legendre(i, x) : lagrange(basis->n, basis->nodes, i, x);
}

/* Coefficient i of Legendre polynomial k. */
static Real legendre_coefficient(const Basis *basis, size_t i, size_t k) {
  return is_modal(basis) ? (Real)(i == k) : legendre(k, basis->nodes[i]);
}

/* The polynomial whose integral against another gives coefficient i of that one. */
static Real dual(const Basis *basis, size_t i, Real x) {
  Real total = 0;
  for (size_t k = 0; k < basis->n; ++k) total += legendre_coefficient(basis, i, k) * legendre(k, x);
  return total;
}

void basis_tabulate(const Basis *basis, size_t count, const Real *points, double *matrix) {
  for (size_t q = 0; q < count; ++q)
    for (size_t i = 0; i < basis->n; ++i) *matrix++ = (double)value(basis, i, points[q]);
}

/* matrix[i, j] = the sum over q of weight[q] dual_i(tested[q]) value_j(sampled[q]) */
static void project(const Basis *basis, const Gauss *tested, const Real *sampled, double *matrix) {
  const size_t n = basis->n;
  for (size_t i = 0; i < n; ++i) {
    Real row[MAX_NODES] = {0};
    for (size_t q = 0; q < n; ++q) {
      const Real weight = tested->weights[q] * dual(basis, i, tested->points[q]);
      for (size_t j = 0; j < n; ++j) row[j] += weight * value(basis, j, sampled[q]);
    }
    for (size_t j = 0; j < n; ++j) matrix[i * n + j] = (double)row[j];
  }
}

static void rule_on_descendant(size_t n, int depth, int32_t offset, Gauss *whole, Gauss *part) {
  gauss_rule(n, whole);
  for (size_t q = 0; q < n; ++q) {
    part->points[q] = ldexpl((Real)offset + whole->points[q], -depth);
    part->weights[q] = ldexpl(whole->weights[q], -depth);
  }
}

static void embedding_matrix(const Basis *basis, int depth, int32_t offset, double *matrix) {
  if (is_modal(basis)) {
    Gauss whole;
    Gauss part;
    rule_on_descendant(basis->n, depth, offset, &whole, &part);
    project(basis, &whole, part.points, matrix);
    return;
  }
  const Real width = 1 / (Real)(INT32_C(1) << depth);
  Real points[MAX_NODES];
  for (size_t i = 0; i < basis->n; ++i) points[i] = ((Real)offset + basis->nodes[i]) * width;
  basis_tabulate(basis, basis->n, points, matrix);
}

static void transposed_matrix(const Basis *basis, int depth, int32_t offset, double *matrix) {
  double embedding[MAX_MATRIX];
  embedding_matrix(basis, depth, offset, embedding);
  for (size_t i = 0; i < basis->n; ++i)
    for (size_t j = 0; j < basis->n; ++j) matrix[i * basis->n + j] = embedding[j * basis->n + i];
}

static void injection_matrix(const Basis *basis, int depth, int32_t offset, double *matrix) {
  const size_t n = basis->n;
  if (!basis_is_continuous(basis)) {
    Gauss whole;
    Gauss part;
    rule_on_descendant(n, depth, offset, &whole, &part);
    project(basis, &part, whole.points, matrix);
    return;
  }
  const int32_t widths = INT32_C(1) << depth;
  memset(matrix, 0, n * n * sizeof(double));
  for (size_t i = 0; i < n; ++i) {
    const Real x = basis->nodes[i] * (Real)widths - (Real)offset;
    if (x >= 0 && (x < 1 || offset + 1 == widths)) basis_tabulate(basis, 1, &x, matrix + i * n);
  }
}

static void apply_at(const Basis *basis, Descendant place, double *const halves[2],
                     void (*make)(const Basis *, int, int32_t, double *), const double *in,
                     double *out, double *scratch) {
  double deep[3][MAX_MATRIX];
  Tensor tensor = tensor_power(basis->dim, basis->n, basis->n, NULL);
  for (size_t d = 0; d < basis->dim; ++d) {
    if (place.depth != 1) make(basis, place.depth, place.offset[d], deep[d]);
    tensor.factors[d] = place.depth == 1 ? halves[place.offset[d]] : deep[d];
  }
  tensor_apply(tensor, in, out, scratch);
}

void basis_embed(const Basis *basis, Descendant place, const double *in, double *out,
                 double *scratch) {
  apply_at(basis, place, basis->embedding, embedding_matrix, in, out, scratch);
}

void basis_embed_transposed(const Basis *basis, Descendant place, const double *in, double *out,
                            double *scratch) {
  apply_at(basis, place, basis->transposed, transposed_matrix, in, out, scratch);
}

void basis_inject(const Basis *basis, Descendant place, const double *in, double *out,
                  double *scratch) {
  apply_at(basis, place, basis->injection, injection_matrix, in, out, scratch);
}

/* A DGP element has no nodes of its own: these are where its bounds are checked. */
static void place_nodes(const octkeep_space *space, Real *nodes) {
  const size_t n = (size_t)space->degree + 1;
  if (n == 1) {
    nodes[0] = 0.5L;
  } else if (space->nodes == OCTKEEP_NODES_GAUSS_LOBATTO || space->element == OCTKEEP_ELEMENT_DGP) {
    lobatto_points(n, nodes);
  } else if (space->nodes == OCTKEEP_NODES_GAUSS) {
    Gauss rule;
    gauss_rule(n, &rule);
    memcpy(nodes, rule.points, n * sizeof(Real));
  } else {
    for (size_t i = 0; i < n; ++i)
      nodes[i] =
          space->nodes == OCTKEEP_NODES_GIVEN ? space->given_nodes[i] : (Real)i / (Real)(n - 1);
  }
}

static bool nodes_match(size_t n, const Real *a, const Real *b) {
  for (size_t i = 0; i < n; ++i)
    if (fabsl(a[i] - b[i]) > 1e-14L) return false;
  return true;
}

bool basis_describes(const Basis *basis, const octkeep_space *space) {
  if (space->element != basis->element || (size_t)space->degree + 1 != basis->n) return false;
  Real nodes[MAX_NODES];
  place_nodes(space, nodes);
  return nodes_match(basis->n, nodes, basis->nodes);
}

static void classify_nodes(Basis *basis) {
  Real other[MAX_NODES] = {0};
  lobatto_points(basis->n, other);
  basis->lobatto = nodes_match(basis->n, other, basis->nodes);
  for (size_t i = 0; i < basis->n; ++i) other[i] = 1 - basis->nodes[basis->n - 1 - i];
  basis->symmetric = nodes_match(basis->n, other, basis->nodes);
}

static void fill_mass(Basis *basis) {
  const size_t n = basis->n;
  Gauss rule;
  gauss_rule(n, &rule);
  Real values[MAX_NODES][MAX_NODES];
  Real coefficients[MAX_NODES][MAX_NODES];
  for (size_t i = 0; i < n; ++i)
    for (size_t k = 0; k < n; ++k) {
      values[i][k] = value(basis, i, rule.points[k]);
      coefficients[i][k] = legendre_coefficient(basis, i, k);
    }
  double one[MAX_NODES];
  for (size_t i = 0; i < n; ++i) {
    Real integral = 0;
    for (size_t j = 0; j < n; ++j) {
      Real mass = 0;
      Real inverse = 0;
      for (size_t k = 0; k < n; ++k) {
        mass += rule.weights[k] * values[i][k] * values[j][k];
        inverse += coefficients[i][k] * coefficients[j][k];
      }
      basis->mass[i * n + j] = (double)mass;
      basis->inverse_mass[i * n + j] = (double)inverse;
      integral += rule.weights[j] * values[i][j];
    }
    one[i] = (double)coefficients[i][0];
    basis->line_integrals[i] = is_modal(basis) ? one[i] : (double)integral;
  }
  tensor_outer(basis->dim, n, basis->line_integrals, basis->integrals);
  tensor_outer(basis->dim, n, one, basis->one);
}

/* An interpolation magnifies round-off by its largest absolute row sum in each direction. */
static double interpolation_noise(const Basis *basis) {
  double growth = 1;
  for (size_t child = 0; child < 2; ++child)
    for (size_t i = 0; i < basis->n; ++i) {
      double row = 0;
      for (size_t j = 0; j < basis->n; ++j) row += fabs(basis->embedding[child][i * basis->n + j]);
      growth = larger(growth, row);
    }
  return smaller(32 * DBL_EPSILON * pow(growth, (double)basis->dim), 1e-8);
}

/* Fills the two matrices. */
static void describe_element(Basis *basis, double *at_nodes, double *to_bernstein) {
  const size_t n = basis->n;
  Real from_nodes[MAX_MATRIX];
  basis_tabulate(basis, n, basis->nodes, at_nodes);
  bernstein_matrix(n, basis->nodes, from_nodes);
  for (size_t k = 0; k < n; ++k)
    for (size_t i = 0; i < n; ++i) {
      Real entry = 0;
      for (size_t q = 0; q < n; ++q) entry += from_nodes[k * n + q] * at_nodes[q * n + i];
      to_bernstein[k * n + i] = (double)entry;
    }
  const bool positive = !is_modal(basis) && (n == 1 || (n == 2 && basis->lobatto));
  basis->in_cell = (Element){basis->size,
                             basis->one,
                             {basis->dim, n, n, is_modal(basis) ? at_nodes : NULL},
                             basis->size,
                             basis->noise,
                             {basis->dim, n, n, positive ? NULL : to_bernstein},
                             n};
}

const Basis *basis_create(Pool *pool, size_t dim, const octkeep_space *space) {
  const size_t n = (size_t)space->degree + 1;
  const size_t size = tensor_size(dim, n);
  Basis *basis = TAKE(pool, Basis, 1);
  double *tables = TAKE(pool, double, 10 * n * n + 2 * size);
  size_t *modes = TAKE(pool, size_t, size);
  if (!modes) return NULL;
  *basis = (Basis){.element = space->element, .dim = dim, .n = n, .size = size, .modes = modes};
  place_nodes(space, basis->nodes);
  classify_nodes(basis);
  basis->mass = tables;
  basis->inverse_mass = tables + n * n;
  basis->integrals = tables + 10 * n * n;
  basis->one = basis->integrals + size;
  fill_mass(basis);
  for (size_t child = 0; child < 2; ++child) {
    basis->embedding[child] = tables + (2 + child) * n * n;
    basis->injection[child] = tables + (4 + child) * n * n;
    basis->transposed[child] = tables + (6 + child) * n * n;
    embedding_matrix(basis, 1, (int32_t)child, basis->embedding[child]);
    transposed_matrix(basis, 1, (int32_t)child, basis->transposed[child]);
    injection_matrix(basis, 1, (int32_t)child, basis->injection[child]);
  }
  basis->noise = interpolation_noise(basis);
  for (size_t i = 0; i < size; ++i)
    if (!is_modal(basis) || i % n + i / n % n + i / (n * n) < n) modes[basis->host_size++] = i;
  describe_element(basis, tables + 8 * n * n, tables + 9 * n * n);
  return basis;
}

const Basis *basis_create_lobatto(Pool *pool, size_t dim, size_t degree) {
  return basis_create(pool, dim, &(octkeep_space){.degree = (int32_t)degree});
}
