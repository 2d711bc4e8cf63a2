/* The inner loops of the mass operator, once for each instruction set and once plainly. */
#ifndef OCTKEEP_BASIS_KERNEL_H
#define OCTKEEP_BASIS_KERNEL_H

#include "basis/block.h"
#include "basis/kernel_choice.h"
#include "core/width.h"

/* An index i stands for the `width` values from i * width on, one for each field. */
typedef struct {
  size_t width;
  double *scratch; /* kernel_scratch_size doubles, aligned to 64 bytes */
} Workspace;

/* With points == 0, a cell adds factor (A x A x A) x to y, for the n by n `matrix` A.
 * Otherwise it adds B^T diag(factors) B x, where B is the tensor power of the points by n
 * `matrix`. With dim 1 there is no tensor power, and n has no limit: that serves any element. */
typedef struct {
  size_t dim, n, points;
  size_t count;
  const int32_t *dofs;   /* [cell][node] */
  const double *factors; /* [cell], where NULL means 1, or [cell / lanes][point][cell % lanes] */
  const double *matrix;
} CellList;

typedef struct {
  const Block *block;
  size_t count;
  const int32_t *dofs;   /* [block][outer node] */
  const int32_t *inner;  /* [block], the first of its inner nodes, which have consecutive indices */
  const double *volumes; /* [block], of one of its cells */
} BlockList;

/* A bundle is a set of constraint rows that have the same masters. These bundles have the same
 * weights as well. */
typedef struct {
  size_t count, master_count, row_count;
  const double *weights;  /* [row][master] */
  const int32_t *indices; /* [bundle]: the masters, and then the constrained DoFs */
} BundleList;

/* Only a bundle of one row may have more masters. */
#define MAX_BUNDLE_MASTERS 256

typedef struct {
  const char *name;
  size_t lanes; /* a power of two */
  void (*cells)(const CellList *cells, Workspace work, const double *x, double *y);
  /* Adds the Schur complement of basis/block.h times x to y. */
  void (*blocks)(const BlockList *blocks, Workspace work, const double *x, double *y);
  /* For one field, with O for the outer nodes: inner = M_II^-1 inner, then outer -= M_OI inner. */
  void (*eliminate)(const BlockList *blocks, double *scratch, double *inner, double *outer);
  /* For one field: inner -= M_II^-1 M_IO outer. */
  void (*substitute)(const BlockList *blocks, double *scratch, const double *outer, double *inner);
  /* Sets constrained DoFs from their masters; and the transpose, which adds them to those. */
  void (*expand)(const BundleList *bundles, Workspace work, double *x);
  void (*condense)(const BundleList *bundles, Workspace work, double *y);
} Kernel;

/* `items` is enough for a kernel call if it is at least what these return. */
static inline size_t kernel_scratch_size(const Kernel *kernel, size_t items, size_t width) {
  return (items * width + 1) * kernel->lanes;
}

static inline size_t cells_scratch_items(const CellList *cells) {
  return 4 * tensor_size(cells->dim, size_max(cells->n, cells->points));
}

static inline size_t blocks_scratch_items(const BlockList *blocks) {
  const size_t outer_count = blocks->block->outer_count;
  return outer_count + size_max(2 * outer_count, blocks->block->size);
}

static inline size_t bundles_scratch_items(const BundleList *bundles) {
  return bundles->row_count == 1 ? 0 : bundles->master_count + bundles->row_count;
}

/* NULL if this processor, or this build, lacks the instructions. */
const Kernel *kernel_select(KernelChoice choice);

extern const Kernel kernel_reference, kernel_baseline, kernel_avx2, kernel_avx512;

#endif
