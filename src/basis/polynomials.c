#include "basis/polynomials.h"

#include <math.h>

#define PI 3.14159265358979323846
#define NEWTON_STEPS 6 /* enough for extended precision from the cosine guesses below */

/* P_n(t) and P_{n-1}(t) on [-1, 1]. */
static Real recurrence(size_t n, Real t, Real *previous) {
  Real current = 1;
  *previous = 0;
  for (size_t k = 0; k < n; ++k) {
    const Real next = ((Real)(2 * k + 1) * t * current - (Real)k * *previous) / (Real)(k + 1);
    *previous = current;
    current = next;
  }
  return current;
}

Real legendre(size_t degree, Real x) {
  Real previous = 0;
  return sqrtl((Real)(2 * degree + 1)) * recurrence(degree, 2 * x - 1, &previous);
}

void gauss_rule(size_t n, Gauss *rule) {
  rule->n = n;
  for (size_t i = 0; 2 * i < n; ++i) {
    Real t = 2 * i + 1 == n ? 0 : cos(PI * ((double)i + 0.75) / ((double)n + 0.5));
    Real slope = 1;
    for (int step = 0; step < NEWTON_STEPS; ++step) {
      Real previous = 0;
      const Real value = recurrence(n, t, &previous);
      slope = (Real)n * (previous - t * value) / (1 - t * t);
      t -= value / slope;
    }
    rule->points[i] = (1 - t) / 2;
    rule->points[n - 1 - i] = (1 + t) / 2;
    rule->weights[i] = rule->weights[n - 1 - i] = 1 / ((1 - t * t) * slope * slope);
  }
}

/* The roots of t P_p - P_{p-1}, whose derivative is (p + 1) P_p. */
void lobatto_points(size_t n, Real *points) {
  for (size_t i = 0; 2 * i < n; ++i) {
    Real t = 2 * i + 1 == n ? 0 : cos(PI * (double)i / (double)(n - 1));
    for (int step = 0; step < NEWTON_STEPS && t != 0; ++step) {
      Real previous = 0;
      const Real value = recurrence(n - 1, t, &previous);
      t -= (t * value - previous) / ((Real)n * value);
    }
    points[i] = (1 - t) / 2;
    points[n - 1 - i] = (1 + t) / 2;
  }
}

Real lagrange(size_t n, const Real *nodes, size_t i, Real x) {
  Real value = 1;
  for (size_t j = 0; j < n; ++j) {
    if (fabsl(x - nodes[j]) < 2e-16L) return j == i;
    if (j != i) value *= (x - nodes[j]) / (nodes[i] - nodes[j]);
  }
  return value;
}

Real lagrange_slope(size_t n, const Real *nodes, size_t i, Real x) {
  Real value = 1;
  Real slope = 0;
  for (size_t j = 0; j < n; ++j) {
    if (j == i) continue;
    slope = (slope * (x - nodes[j]) + value) / (nodes[i] - nodes[j]);
    value *= (x - nodes[j]) / (nodes[i] - nodes[j]);
  }
  return slope;
}

/* In the Legendre basis the parent's mass matrix is the identity, for any number of points. */
/* Multiplies up the linear factors, each of which raises the degree by one. */
void bernstein_matrix(size_t n, const Real *nodes, Real *matrix) {
  for (size_t i = 0; i < n; ++i) {
    Real product[MAX_NODES] = {1};
    for (size_t j = 0, degree = 0; j < n; ++j) {
      if (j == i) continue;
      const Real at_zero = -nodes[j] / (nodes[i] - nodes[j]);
      const Real at_one = (1 - nodes[j]) / (nodes[i] - nodes[j]);
      for (size_t k = ++degree; k > 0; --k)
        product[k] =
            ((Real)(degree - k) * at_zero * product[k] + (Real)k * at_one * product[k - 1]) /
            (Real)degree;
      product[0] *= at_zero;
    }
    for (size_t k = 0; k < n; ++k) matrix[k * n + i] = product[k];
  }
}

void restriction_matrix(size_t degree, const Gauss *fine, const Gauss *coarse, size_t child,
                        double *matrix) {
  Real at_coarse[OCTKEEP_MAX_QUADRATURE_POINTS][MAX_NODES];
  for (size_t i = 0; i < coarse->n; ++i)
    for (size_t k = 0; k <= degree; ++k) at_coarse[i][k] = legendre(k, coarse->points[i]);
  for (size_t q = 0; q < fine->n; ++q) {
    Real at_fine[MAX_NODES];
    for (size_t k = 0; k <= degree; ++k)
      at_fine[k] = legendre(k, ((Real)child + fine->points[q]) / 2);
    for (size_t i = 0; i < coarse->n; ++i) {
      Real kernel = 0;
      for (size_t k = 0; k <= degree; ++k) kernel += at_coarse[i][k] * at_fine[k];
      matrix[i * fine->n + q] = (double)(kernel * fine->weights[q] / 2);
    }
  }
}
