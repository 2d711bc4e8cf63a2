/* A block: 2^depth equal affine cells in each direction, taken as one lattice of m^dim nodes. Its
 * mass matrix is the tensor power of one 1D matrix A, like a cell's.
 *
 * So its inner nodes I can be eliminated exactly and cheaply. Let B = A[:, I] A[I, I]^-1 A[I, :].
 * Then E = A - B is zero but for the two end nodes, and the Schur complement in 3D is
 *
 *     A x A x A - B x B x B  =  E x A x A  +  B x E x A  +  B x B x E,
 *
 * in which each term acts on one pair of opposite faces. */
#ifndef OCTKEEP_BASIS_BLOCK_H
#define OCTKEEP_BASIS_BLOCK_H

#include "basis/basis.h"

#define MAX_LATTICE 17
#define MAX_BLOCK_DEPTH 4

/* Matrices are m by m, for cells of volume 1. A block's "entries" are the DoF lists of its cells,
 * one after another in Morton order. */
typedef struct {
  size_t cell_count, m, size;
  double *mass;                 /* A, followed by B */
  double *inner_inverse;        /* A[I, I]^-1, padded with zeros */
  double *lift, *extension;     /* A[:, I] A[I, I]^-1, padded, and its transpose */
  double *integrals, *diagonal; /* [size] */
  int32_t *entries;             /* [size], the first entry that is each node */
  size_t inner_count, twin_count;
  int32_t *inner; /* the entries of the inner nodes */
  int32_t *twins; /* pairs of entries that are one node */
} BlockType;

/* Larger blocks would outgrow the cache. */
static inline bool block_is_allowed(const Basis *basis, size_t depth) {
  const size_t m = ((basis->n - 1) << depth) + 1;
  return m > 2 && (depth == 0 || m <= (basis->dim == 2 ? MAX_LATTICE : 9));
}

/* NULL on failure. */
const BlockType *block_type_create(Pool *pool, const Basis *basis, size_t depth);

/* The m by m matrix of a row of cells that each have the n by n `matrix`. */
void block_assemble(size_t n, const double *matrix, size_t m, double *assembled);

#endif
