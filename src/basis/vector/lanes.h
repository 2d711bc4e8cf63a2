/* The tuned kernel. This folder is compiled once for each instruction set, with KERNEL_SET and
 * KERNEL_LANES to match.
 *
 * It takes LANES items at a time, which are cells, blocks or bundles. Their values are gathered as
 * [node][item][field], so each node has `width` vectors, and the arithmetic treats all lanes alike.
 */
#ifndef OCTKEEP_BASIS_VECTOR_LANES_H
#define OCTKEEP_BASIS_VECTOR_LANES_H

#include <string.h>

#include "basis/kernel.h"

#define LANES ((size_t)KERNEL_LANES)
#define UNROLLED _Pragma("GCC unroll 17")

#define JOIN(name, set) name##_##set
#define NAME_FOR(name, set) JOIN(name, set)
#define gather NAME_FOR(gather, KERNEL_SET)
#define scatter NAME_FOR(scatter, KERNEL_SET)
#define scatter_add NAME_FOR(scatter_add, KERNEL_SET)
#define apply_cells NAME_FOR(apply_cells, KERNEL_SET)
#define apply_at_points NAME_FOR(apply_at_points, KERNEL_SET)
#define apply_blocks NAME_FOR(apply_blocks, KERNEL_SET)
#define eliminate NAME_FOR(eliminate, KERNEL_SET)
#define substitute NAME_FOR(substitute, KERNEL_SET)
#define expand NAME_FOR(expand, KERNEL_SET)
#define condense NAME_FOR(condense, KERNEL_SET)

typedef double Vector __attribute__((vector_size(KERNEL_LANES * sizeof(double)), may_alias));
typedef double Four __attribute__((vector_size(32), aligned(8), may_alias));
typedef double Two __attribute__((vector_size(16), aligned(8), may_alias));

/* y += factor * x for the fields of one node, in as few instructions as their number allows. */
ALWAYS_INLINE void add_times(size_t width, double factor, const double *x, double *y) {
  size_t k = 0;
  for (; k + 4 <= width; k += 4) *(Four *)(y + k) += factor * *(const Four *)(x + k);
  if (width & 2) *(Two *)(y + k) += factor * *(const Two *)(x + k);
  if (width & 1) y[width - 1] += factor * x[width - 1];
}

/* Item k has the indices at[k * stride] up to at[k * stride + nodes]. */
typedef struct {
  const int32_t *at;
  size_t items, stride, nodes, width;
} Batch;

static inline size_t items_left(size_t first, size_t count) {
  return count - first < LANES ? count - first : LANES;
}

/* Spare lanes become zero. */
void gather(const Batch *batch, const double *x, Vector *values);
void scatter(const Batch *batch, const Vector *values, double *x);
/* With a factor for each item, where NULL means 1. */
void scatter_add(const Batch *batch, const double *factors, const Vector *values, double *y);

void apply_cells(const CellList *cells, Workspace work, const double *x, double *y);
/* Returns false, and does nothing, for a list that it has no code for. */
bool apply_at_points(const CellList *cells, Workspace work, const double *x, double *y);
void apply_blocks(const BlockList *blocks, Workspace work, const double *x, double *y);
void eliminate(const BlockList *blocks, double *scratch, double *inner, double *outer);
void substitute(const BlockList *blocks, double *scratch, const double *outer, double *inner);
void expand(const BundleList *bundles, Workspace work, double *x);
void condense(const BundleList *bundles, Workspace work, double *y);

#endif
