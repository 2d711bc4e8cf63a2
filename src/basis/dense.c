#include "basis/dense.h"

#include <math.h>

void dense_factor(size_t n, Real *matrix, Real dependent) {
  for (size_t k = 0; k < n; ++k) {
    Real *row = matrix + k * n;
    const Real original = row[k];
    for (size_t l = 0; l < k; ++l) {
      const Real *other = matrix + l * n;
      for (size_t j = 0; j < l; ++j) row[l] -= row[j] * other[j] * matrix[j * n + j];
      row[l] = other[l] > 0 ? row[l] / other[l] : 0;
      row[k] -= row[l] * row[l] * other[l];
    }
    if (row[k] <= dependent * original) row[k] = 0;
  }
}

void dense_solve(size_t n, const Real *factor, Real *x) {
  for (size_t k = 0; k < n; ++k)
    for (size_t l = 0; l < k; ++l) x[k] -= factor[k * n + l] * x[l];
  for (size_t k = n; k-- > 0;) {
    x[k] = factor[k * n + k] > 0 ? x[k] / factor[k * n + k] : 0;
    for (size_t l = k + 1; l < n; ++l) x[k] -= factor[l * n + k] * x[l];
  }
}

void dense_eliminate(size_t n, Real *matrix, Real dependent, Real *x) {
  for (size_t k = 0; k < n; ++k) {
    Real *row = matrix + k * n;
    const Real original = row[k];
    for (size_t l = 0; l < k; ++l) {
      const Real *other = matrix + l * n;
      const Real factor = other[l] != 0 ? row[l] / other[l] : 0;
      for (size_t j = l + 1; j < n; ++j) row[j] -= factor * other[j];
      x[k] -= factor * x[l];
    }
    if (!(fabsl(row[k]) > dependent * fabsl(original))) row[k] = 0;
  }
  for (size_t k = n; k-- > 0;) {
    for (size_t l = k + 1; l < n; ++l) x[k] -= matrix[k * n + l] * x[l];
    x[k] = matrix[k * n + k] != 0 ? x[k] / matrix[k * n + k] : 0;
  }
}
