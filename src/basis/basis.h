/* A tensor-product element on the reference cell, and its 1D matrices. */
#ifndef OCTKEEP_BASIS_BASIS_H
#define OCTKEEP_BASIS_BASIS_H

#include "basis/element.h"
#include "basis/polynomials.h"
#include "core/pool.h"

#define MAX_MATRIX (MAX_NODES * MAX_NODES)

/* A descendant of a cell: `depth` levels down, at offset[d] of its own widths in direction d. */
typedef struct {
  int depth;
  int32_t offset[3];
} Descendant;

/* Matrices are n by n. A DGP element is held as the full Legendre tensor, zero outside `modes`. */
typedef struct {
  int32_t element;
  size_t dim, n, size; /* n = degree + 1 and size = n^dim */
  Real nodes[MAX_NODES];
  bool lobatto;   /* the nodes are Gauss-Lobatto nodes */
  bool symmetric; /* about 1/2 */
  double noise;   /* relative round-off of an interpolation */
  double *mass, *inverse_mass;
  double *embedding[2];             /* the parent's values to a child's */
  double *transposed[2];            /* of the embedding */
  double *injection[2];             /* a child's values to its part of the parent's */
  double line_integrals[MAX_NODES]; /* of each 1D function */
  double *integrals;                /* [size], of each basis function */
  double *one;                      /* [size], the constant 1 */
  size_t host_size;                 /* DoFs that the host has in a cell */
  size_t *modes;                    /* [host_size], their places in the tensor */
  Element in_cell;                  /* the same, for the steps that serve both ways in */
} Basis;

/* From the element, degree and nodes of `space`, which have been checked. NULL on failure. */
const Basis *basis_create(Pool *pool, size_t dim, const octkeep_space *space);
const Basis *basis_create_lobatto(Pool *pool, size_t dim, size_t degree);
bool basis_describes(const Basis *basis, const octkeep_space *space);

static inline bool basis_is_continuous(const Basis *basis) {
  return basis->element == OCTKEEP_ELEMENT_Q;
}

/* Jacobi serves other nodes badly from this degree on: see mass/rebase.h. */
static inline bool basis_needs_rebase(const Basis *basis) {
  return !basis->lobatto && basis->n > 4;
}

/* matrix[q * n + i] = basis function i at points[q]. */
void basis_tabulate(const Basis *basis, size_t count, const Real *points, double *matrix);

/* The values of a cell's polynomial on a descendant. `scratch` as for tensor_apply. */
void basis_embed(const Basis *basis, Descendant place, const double *in, double *out,
                 double *scratch);

/* The transpose: from integrals against a descendant's functions, those against its ancestor's. */
void basis_embed_transposed(const Basis *basis, Descendant place, const double *in, double *out,
                            double *scratch);

/* A descendant's part of its ancestor's values: the nodes that lie in it for a continuous element,
 * its term of the L2 projection on the reference cell for the others. */
void basis_inject(const Basis *basis, Descendant place, const double *in, double *out,
                  double *scratch);

#endif
