/* Recognises a tensor-product element in a host's table, so that the operator can take it one
 * direction at a time. The host says nothing of that structure, and may order its DoFs as it likes.
 */
#ifndef OCTKEEP_BASIS_POWER_H
#define OCTKEEP_BASIS_POWER_H

#include "basis/basis.h"

/* An element at the points of a rule. */
typedef struct {
  size_t dim, size, point_count;
  const double *values;  /* [point][function] */
  const double *weights; /* [point] */
} Tabulation;

/* A table and its rule, as tensor powers of those of a line. */
typedef struct {
  size_t dim, n, points; /* in each direction */
  double *values;        /* [point][function] */
  double *mass;          /* [function][function] */
  size_t *dofs;          /* the host's, at each place of the lexicographic order */
} Power;

/* Returns false if the table is no such power to round-off, and on failure. */
bool power_find(Pool *pool, Tabulation table, Power *power);

#endif
