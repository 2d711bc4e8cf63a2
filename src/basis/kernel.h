/* The inner loops of the mass operator, once for each instruction set and once plainly. */
#ifndef OCTKEEP_BASIS_KERNEL_H
#define OCTKEEP_BASIS_KERNEL_H

#include <stddef.h>
#include <stdint.h>

#include "basis/kernel_choice.h"

/* Cells in batches of Kernel.lanes. Spare lanes of the last batch point at an entry of x that is
 * zero and an entry of y that nobody reads.
 *
 * With points == 0, a cell adds factor (A x A x A) x to y, for the n by n `matrix` A.
 * Otherwise it adds B^T diag(factors) B x, where B is the tensor power of the points by n
 * `matrix`. */
typedef struct {
  size_t dim, n, points;
  size_t batch_count;
  const int32_t *dofs;   /* [batch][node][lane] */
  const double *factors; /* [batch][lane], where NULL means 1, or [batch][point][lane] */
  const double *matrix;
  double *scratch; /* kernel_scratch_size doubles, aligned to 64 bytes */
} CellBatches;

/* Constraint rows that have the same masters. */
typedef struct {
  const double *weights; /* [row][master] */
  int32_t row_count, master_count;
} RowBundle;

/* Bundle after bundle, `indices` lists the masters and then the constrained DoFs. The kernels are
 * quickest if bundles with equally many masters come together. */
typedef struct {
  size_t count;
  const RowBundle *bundles;
  const int32_t *indices;
} RowBundles;

/* Rows are bundled only if they have this many masters. */
#define MIN_BUNDLE_MASTERS 5
#define MAX_BUNDLE_MASTERS 256

typedef struct {
  const char *name;
  size_t lanes;
  void (*cells)(const CellBatches *cells, const double *x, double *y);
  /* For blocks, with A and then B in `matrix`: the Schur complement of basis/block.h. */
  void (*blocks)(const CellBatches *blocks, const double *x, double *y);
  void (*expand)(const RowBundles *rows, double *x);   /* sets constrained DoFs from masters */
  void (*condense)(const RowBundles *rows, double *y); /* the transpose: adds them to masters */
} Kernel;

static inline size_t kernel_scratch_size(const Kernel *kernel, size_t largest_tensor) {
  return 3 * largest_tensor * kernel->lanes;
}

/* NULL if this processor, or this build, lacks the instructions. */
const Kernel *kernel_select(KernelChoice choice);

extern const Kernel kernel_reference, kernel_baseline, kernel_avx2, kernel_avx512;

#endif
