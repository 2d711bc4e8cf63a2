/* Polynomials and points on [0, 1], in extended precision so that the tables made from them are
 * correctly rounded doubles. */
#ifndef OCTKEEP_BASIS_POLYNOMIALS_H
#define OCTKEEP_BASIS_POLYNOMIALS_H

#include <octkeep/octkeep.h>

#define MAX_NODES (OCTKEEP_MAX_DEGREE + 1)

typedef long double Real;

typedef struct {
  size_t n;
  Real points[OCTKEEP_MAX_QUADRATURE_POINTS], weights[OCTKEEP_MAX_QUADRATURE_POINTS];
} Gauss;

void gauss_rule(size_t n, Gauss *rule);
void lobatto_points(size_t n, Real *points);

/* Orthonormal on [0, 1]. */
Real legendre(size_t degree, Real x);

/* Polynomial i of the Lagrange basis on n nodes; exactly 0 or 1 within round-off of a node. */
Real lagrange(size_t n, const Real *nodes, size_t i, Real x);
Real lagrange_slope(size_t n, const Real *nodes, size_t i, Real x);

/* matrix[k * n + i] = Bernstein coefficient k of polynomial i of the Lagrange basis on n nodes. */
void bernstein_matrix(size_t n, const Real *nodes, Real *matrix);

/* One half of the paper's R, as a coarse->n by fine->n matrix. From values at the Gauss points of
 * `child` (0 or 1), it gives that child's part of the L2 projection onto the polynomials of
 * `degree`, at the parent's Gauss points. */
void restriction_matrix(size_t degree, const Gauss *fine, const Gauss *coarse, size_t child,
                        double *matrix);

#endif
