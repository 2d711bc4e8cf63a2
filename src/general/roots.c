#include "general/roots.h"

#include "basis/dense.h"

/* The least eigenvalue of the scaled mass matrix at which Jacobi is still quicker. Nodal elements
 * on Gauss-Lobatto nodes have 1/8 or more. */
#define WELL_CONDITIONED 0.02

/* A root takes some twenty times size^3 operations. */
#define MAX_ROOT_SIZE 1000
#define MAX_SWEEPS 30

/* Factors `mass` less `shift` times its diagonal. Returns whether that is positive definite. */
static bool factor_shifted(size_t size, const double *mass, double shift, Real *factor) {
  for (size_t i = 0; i < size * size; ++i) factor[i] = mass[i];
  for (size_t i = 0; i < size; ++i) factor[i * size + i] *= 1 - shift;
  dense_factor(size, factor, 1e-13L);
  for (size_t i = 0; i < size; ++i)
    if (!(factor[i * size + i] > 0)) return false;
  return true;
}

bool root_is_needed(Pool *pool, size_t size, const double *mass) {
  Real *factor = size <= MAX_ROOT_SIZE ? TAKE(pool, Real, size * size) : NULL;
  const bool needed = factor && !factor_shifted(size, mass, WELL_CONDITIONED, factor) &&
                      factor_shifted(size, mass, 0, factor);
  pool_drop(pool, factor);
  return needed;
}

/* Turns two vectors in their plane until they are orthogonal. Returns false if they nearly were. */
static bool turn(size_t size, double *restrict a, double *restrict b) {
  const double norms[2] = {dot(size, a, a), dot(size, b, b)};
  const double product = dot(size, a, b);
  if (product * product <= 1e-12 * norms[0] * norms[1]) return false;
  const double cotangent = (norms[1] - norms[0]) / (2 * product);
  const double tangent = copysign(1, cotangent) / (fabs(cotangent) + hypot(1, cotangent));
  const double cosine = 1 / hypot(1, tangent);
  for (size_t i = 0; i < size; ++i) {
    const double first = a[i];
    a[i] = cosine * (first - tangent * b[i]);
    b[i] = cosine * (b[i] + tangent * first);
  }
  return true;
}

/* The scaled matrix is the sum of g g^T over the columns g of its Cholesky factor. Turning them
 * keeps that so, and once they are orthogonal they are its eigenvectors (Hestenes, 1958). */
static void find_modes(size_t size, const double *mass, const Real *factor, double *modes) {
  for (size_t k = 0; k < size; ++k)
    for (size_t i = k; i < size; ++i)
      modes[k * size + i] = (double)((i == k ? 1 : factor[i * size + k]) *
                                     sqrtl(factor[k * size + k] / mass[i * size + i]));
  bool turned = true;
  for (int sweep = 0; turned && sweep < MAX_SWEEPS; ++sweep) {
    turned = false;
    for (size_t k = 0; k < size; ++k)
      for (size_t l = 0; l < k; ++l) turned |= turn(size, modes + k * size, modes + l * size);
  }
}

static void add_mode(size_t size, const double *mass, double *mode, double *root) {
  const double scale = pow(dot(size, mode, mode), -0.75);
  for (size_t i = 0; i < size; ++i) mode[i] *= scale * sqrt(mass[i * size + i]);
  for (size_t i = 0; i < size; ++i)
    for (size_t j = 0; j < size; ++j) root[i * size + j] += mode[i] * mode[j];
}

const double *root_create(Pool *pool, size_t size, const double *mass) {
  Pool temporary = pool_beside(pool);
  const size_t entries = size <= MAX_ROOT_SIZE ? size * size : 0;
  Real *factor = TAKE(&temporary, Real, entries);
  double *modes = TAKE_ZEROED(&temporary, double, entries);
  double *root = TAKE_ZEROED(pool, double, size *size);
  if (root && entries > 0 && factor_shifted(size, mass, 0, factor)) {
    find_modes(size, mass, factor, modes);
    for (size_t k = 0; k < size; ++k) add_mode(size, mass, modes + k * size, root);
  } else {
    for (size_t i = 0; root && i < size; ++i) root[i * size + i] = mass[i * size + i];
  }
  pool_empty(&temporary);
  return root;
}
