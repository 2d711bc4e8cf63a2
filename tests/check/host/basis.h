/* Polynomials and quadrature on [0, 1] in long double, and their tensor products. */
#ifndef CHECK_BASIS_H
#define CHECK_BASIS_H

#include <stdbool.h>

typedef long double Real;

enum { MAX_LINE = 48, MAX_POINTS = 24 * 24 * 24 };

#define PI 3.14159265358979323846264338327950288L

typedef struct {
  int count;
  Real points[MAX_LINE], weights[MAX_LINE];
} Rule;

/* The Lagrange polynomials on `nodes`, or the orthonormal Legendre polynomials. */
typedef struct {
  int count;
  bool legendre;
  Real nodes[MAX_LINE];
} Basis;

/* at[q * columns + i] is function i at point q. */
typedef struct {
  int rows, columns;
  Real at[MAX_LINE * 16];
} Table;

const Rule *gauss_rule(int count);
const Basis *lobatto_basis(int count);
void basis_values(const Basis *basis, Real x, Real *values);

/* The basis, or the slopes of a Lagrange basis, at start + length * (the rule's points). */
void tabulate(const Basis *basis, const Rule *rule, Real start, Real length, Table *table);
void tabulate_slopes(const Basis *basis, const Rule *rule, Real start, Real length, Table *table);

/* Applies the Kronecker product of one table for each axis, or its transpose. */
void tensor_apply(int dimension, const Table *const tables[3], bool transposed, const Real *in,
                  Real *out);

int power(int base, int exponent);
/* The place along `axis` of entry `index` in a lexicographic cube with `count` entries a side. */
int digit(int index, int count, int axis);

#endif
