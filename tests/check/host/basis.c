#include "basis.h"

#include <math.h>
#include <stddef.h>

int power(int base, int exponent) {
  int result = 1;
  for (int i = 0; i < exponent; i++) result *= base;
  return result;
}

int digit(int index, int count, int axis) { return index / power(count, axis) % count; }

/* P_n on [-1, 1], with its derivative. */
static Real legendre(int n, Real t, Real *slope) {
  Real previous = 0;
  Real value = 1;
  *slope = 0;
  for (int k = 0; k < n; k++) {
    const Real next = ((2 * k + 1) * t * value - k * previous) / (k + 1);
    *slope = (k + 1) * value + t * *slope;
    previous = value;
    value = next;
  }
  return value;
}

const Rule *gauss_rule(int count) {
  static Rule rules[MAX_LINE + 1];
  Rule *rule = &rules[count];
  for (; rule->count < count; rule->count++) {
    Real t = -cosl(PI * (rule->count + 0.75L) / (count + 0.5L));
    Real slope = 1;
    for (int step = 0; step < 12; step++) {
      const Real value = legendre(count, t, &slope);
      t -= value / slope;
    }
    rule->points[rule->count] = (1 + t) / 2;
    rule->weights[rule->count] = 1 / ((1 - t * t) * slope * slope);
  }
  return rule;
}

/* The inner nodes are the roots of P_p', and Legendre's equation gives P_p''. */
const Basis *lobatto_basis(int count) {
  static Basis bases[MAX_LINE + 1];
  Basis *basis = &bases[count];
  const int p = count - 1;
  for (; basis->count < count; basis->count++) {
    const int i = basis->count;
    Real t = i == p ? 1 : -cosl(PI * i / p);
    for (int step = 0; step < 12 && i > 0 && i < p; step++) {
      Real slope = 0;
      const Real value = legendre(p, t, &slope);
      t -= slope * (1 - t * t) / (2 * t * slope - p * (p + 1) * value);
    }
    basis->nodes[i] = (1 + t) / 2;
  }
  return basis;
}

/* Lagrange polynomial i without the factor of node `omitted`. */
static Real lagrange(const Basis *basis, int i, int omitted, Real x) {
  Real above = 1;
  Real below = 1;
  for (int j = 0; j < basis->count; j++) {
    if (j == i) continue;
    if (j != omitted) above *= x - basis->nodes[j];
    below *= basis->nodes[i] - basis->nodes[j];
  }
  return above / below;
}

void basis_values(const Basis *basis, Real x, Real *values) {
  Real slope = 0;
  for (int i = 0; i < basis->count; i++) {
    values[i] = basis->legendre ? sqrtl(2 * i + 1) * legendre(i, 2 * x - 1, &slope)
                                : lagrange(basis, i, i, x);
  }
}

void tabulate(const Basis *basis, const Rule *rule, Real start, Real length, Table *table) {
  table->rows = rule->count;
  table->columns = basis->count;
  for (ptrdiff_t q = 0; q < rule->count; q++) {
    basis_values(basis, start + length * rule->points[q], &table->at[q * basis->count]);
  }
}

void tabulate_slopes(const Basis *basis, const Rule *rule, Real start, Real length, Table *table) {
  table->rows = rule->count;
  table->columns = basis->count;
  for (int entry = 0; entry < rule->count * basis->count; entry++) {
    const Real x = start + length * rule->points[entry / basis->count];
    const int i = entry % basis->count;
    table->at[entry] = 0;
    for (int j = 0; j < basis->count; j++) {
      if (j != i) table->at[entry] += lagrange(basis, i, j, x);
    }
  }
}

/* Contracts the fastest index and makes the new one the slowest. */
static void contract(const Table *table, bool transposed, int lines, const Real *in, Real *out) {
  const int from = transposed ? table->rows : table->columns;
  const int to = transposed ? table->columns : table->rows;
  const int from_step = transposed ? table->columns : 1;
  const int to_step = transposed ? 1 : table->columns;
  for (int i = 0; i < to; i++) {
    for (int line = 0; line < lines; line++) {
      Real sum = 0;
      for (int j = 0; j < from; j++) {
        sum += table->at[i * to_step + j * from_step] * in[line * from + j];
      }
      out[i * lines + line] = sum;
    }
  }
}

void tensor_apply(int dimension, const Table *const tables[3], bool transposed, const Real *in,
                  Real *out) {
  static Real stages[2][MAX_POINTS];
  const int from = transposed ? tables[0]->rows : tables[0]->columns;
  const int to = transposed ? tables[0]->columns : tables[0]->rows;
  for (int axis = 0; axis < dimension; axis++) {
    Real *target = axis == dimension - 1 ? out : stages[axis % 2];
    contract(tables[axis], transposed, power(from, dimension - 1 - axis) * power(to, axis), in,
             target);
    in = target;
  }
}
