/* A block: a box of equal affine cells, taken as one lattice of nodes. Like a cell's, its mass
 * matrix is a Kronecker product of 1D matrices, one A for each direction.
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

/* Nodes along a side. Larger blocks would outgrow the cache. */
#define MAX_LATTICE 17
#define MAX_BLOCK_DEPTH 4

/* A row of cells of length 1, each with the n by n `cell` matrix, that has m nodes in all. */
typedef struct {
  size_t n, m;
  const double *cell;
  double a_ends[4], b_ends[4], e[4]; /* A, B and E at the two end nodes */
  double lift[2][MAX_LATTICE];       /* A[ends, I] A[I, I]^-1, from index 1 */
  double integrals[MAX_LATTICE], diagonal[MAX_LATTICE];
  double inner_inverse[MAX_LATTICE * MAX_LATTICE]; /* A[I, I]^-1, with m - 2 columns */
} Line;

/* Nodes are listed with the outer ones first, and each kind in lexicographic order. */
typedef struct {
  size_t dim, size, outer_count;
  const Line *lines[3]; /* the shortest first */
  uint16_t *places;     /* [node], in the lattice */
  uint16_t *nodes;      /* [place] */
  /* Across each direction: [v][u][side], with u the lower direction. An entry is the node's offset
   * in bytes among doubles, which an address can scale to vectors at no cost. */
  uint16_t *faces[3];
  double *integrals, *diagonal, *inverse_diagonal; /* [node], for cells of volume 1 */
} Block;

static inline size_t line_nodes(const Basis *basis, size_t depth) {
  return ((basis->n - 1) << depth) + 1;
}

/* Both return NULL on failure. A line has 2^depth cells. */
const Line *line_create(Pool *pool, const Basis *basis, size_t depth);
const Block *block_create(Pool *pool, size_t dim, const Line *const lines[3]);

/* The nodes along direction d; 1 for the third in 2D. */
static inline size_t block_extent(const Block *block, size_t d) {
  return d < block->dim ? block->lines[d]->m : 1;
}

/* The m by m matrix of a row of cells that each have the n by n matrix `cell`. */
void line_assemble(size_t n, const double *cell, size_t m, double *assembled);

#endif
