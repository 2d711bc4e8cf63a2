/* The tuned kernel: sum factorisation with one cell in each lane of a vector. This file is compiled
 * once for each instruction set, with KERNEL_SET and KERNEL_LANES to match. */
#include <string.h>

#include "basis/basis.h"
#include "basis/kernel.h"

#define LANES ((size_t)KERNEL_LANES)
#define ALWAYS_INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 8")

/* Up to this many nodes, a cell's values are local variables that can stay in registers. */
#define SMALL_CELL 27

typedef double Vector __attribute__((vector_size(KERNEL_LANES * sizeof(double))));

ALWAYS_INLINE Vector load(const double *from) {
  Vector vector;
  memcpy(&vector, from, sizeof vector);
  return vector;
}

ALWAYS_INLINE Vector gather(const double *x, const int32_t *at) {
#if KERNEL_LANES == 8
  return (Vector){x[at[0]], x[at[1]], x[at[2]], x[at[3]], x[at[4]], x[at[5]], x[at[6]], x[at[7]]};
#elif KERNEL_LANES == 4
  return (Vector){x[at[0]], x[at[1]], x[at[2]], x[at[3]]};
#else
  return (Vector){x[at[0]], x[at[1]]};
#endif
}

/* Lane by lane, since neighbouring cells share DoFs. */
ALWAYS_INLINE void scatter_add(double *y, const int32_t *at, Vector values) {
  UNROLLED for (size_t lane = 0; lane < LANES; ++lane) y[at[lane]] += values[lane];
}

/* Applies the n by n matrix in place along the middle index of [outer][n][inner]. */
ALWAYS_INLINE void sweep_in_place(size_t outer, size_t n, size_t inner,
                                  const double *restrict matrix, Vector *values) {
  for (size_t o = 0; o < outer; ++o)
    for (size_t i = 0; i < inner; ++i) {
      Vector *line = values + o * n * inner + i;
      Vector in[MAX_NODES];
      UNROLLED for (size_t c = 0; c < n; ++c) in[c] = line[c * inner];
      UNROLLED for (size_t r = 0; r < n; ++r) {
        Vector total = matrix[r * n] * in[0];
        UNROLLED for (size_t c = 1; c < n; ++c) total += matrix[r * n + c] * in[c];
        line[r * inner] = total;
      }
    }
}

ALWAYS_INLINE void apply_affine(size_t dim, size_t n, const CellBatches *cells,
                                const double *restrict x, double *restrict y) {
  const size_t size = tensor_size(dim, n);
  const double *factors = cells->factors;
  const int32_t *dofs = cells->dofs;
  double matrix[MAX_MATRIX];
  memcpy(matrix, cells->matrix, n * n * sizeof(double));
  Vector small[SMALL_CELL];
  Vector *values = size <= SMALL_CELL ? small : (Vector *)cells->scratch;
  for (size_t batch = 0; batch < cells->batch_count; ++batch, dofs += size * LANES) {
    for (size_t i = 0; i < size; ++i) values[i] = gather(x, dofs + i * LANES);
    sweep_in_place(size / n, n, 1, matrix, values);
    sweep_in_place(size / (n * n), n, n, matrix, values);
    if (dim == 3) sweep_in_place(1, n, n * n, matrix, values);
    const Vector factor = factors ? load(factors + batch * LANES) : (Vector){0} + 1;
    for (size_t i = 0; i < size; ++i) scatter_add(y, dofs + i * LANES, factor * values[i]);
  }
}

/* From [outer][n][inner] to [outer][points][inner]. */
ALWAYS_INLINE void evaluate(size_t outer, size_t n, size_t points, size_t inner,
                            const double *restrict matrix, const Vector *restrict in,
                            Vector *restrict out) {
  for (size_t o = 0; o < outer; ++o, in += n * inner, out += points * inner)
    for (size_t i = 0; i < inner; ++i)
      for (size_t q = 0; q < points; ++q) {
        Vector total = matrix[q * n] * in[i];
        UNROLLED for (size_t c = 1; c < n; ++c) total += matrix[q * n + c] * in[c * inner + i];
        out[q * inner + i] = total;
      }
}

/* The transpose of `evaluate`. */
ALWAYS_INLINE void integrate(size_t outer, size_t n, size_t points, size_t inner,
                             const double *restrict matrix, const Vector *restrict in,
                             Vector *restrict out) {
  for (size_t o = 0; o < outer; ++o, in += points * inner, out += n * inner)
    for (size_t i = 0; i < inner; ++i) {
      Vector totals[MAX_NODES];
      UNROLLED for (size_t c = 0; c < n; ++c) totals[c] = matrix[c] * in[i];
      for (size_t q = 1; q < points; ++q) {
        UNROLLED for (size_t c = 0; c < n; ++c) totals[c] += matrix[q * n + c] * in[q * inner + i];
      }
      UNROLLED for (size_t c = 0; c < n; ++c) out[c * inner + i] = totals[c];
    }
}

ALWAYS_INLINE void apply_general(size_t n, const CellBatches *cells, const double *restrict x,
                                 double *restrict y) {
  const size_t points = cells->points;
  const size_t size = tensor_size(cells->dim, n);
  const size_t point_count = tensor_size(cells->dim, points);
  const double *matrix = cells->matrix;
  Vector *a = (Vector *)cells->scratch;
  Vector *b = a + point_count;
  Vector *at_points = cells->dim == 3 ? b : a;
  for (size_t batch = 0; batch < cells->batch_count; ++batch) {
    const int32_t *dofs = cells->dofs + batch * size * LANES;
    const double *factors = cells->factors + batch * point_count * LANES;
    for (size_t i = 0; i < size; ++i) a[i] = gather(x, dofs + i * LANES);
    evaluate(size / n, n, points, 1, matrix, a, b);
    evaluate(size / (n * n), n, points, points, matrix, b, a);
    if (cells->dim == 3) evaluate(1, n, points, points * points, matrix, a, b);
    for (size_t q = 0; q < point_count; ++q) at_points[q] *= load(factors + q * LANES);
    if (cells->dim == 3) integrate(1, n, points, points * points, matrix, b, a);
    integrate(size / (n * n), n, points, points, matrix, a, b);
    integrate(size / n, n, points, 1, matrix, b, a);
    for (size_t i = 0; i < size; ++i) scatter_add(y, dofs + i * LANES, a[i]);
  }
}

ALWAYS_INLINE void apply_with(size_t n, const CellBatches *cells, const double *x, double *y) {
  if (cells->points) {
    apply_general(n, cells, x, y);
  } else if (cells->dim == 2) {
    apply_affine(2, n, cells, x, y);
  } else {
    apply_affine(3, n, cells, x, y);
  }
}

static void apply_cells(const CellBatches *cells, const double *x, double *y) {
  switch (cells->n) {
    case 2:
      apply_with(2, cells, x, y);
      break;
    case 3:
      apply_with(3, cells, x, y);
      break;
    case 4:
      apply_with(4, cells, x, y);
      break;
    case 5:
      apply_with(5, cells, x, y);
      break;
    default:
      if (cells->n > 5 && cells->n <= MAX_NODES) apply_with(cells->n, cells, x, y);
  }
}

/* The masters are read once for all the rows of a block. */
ALWAYS_INLINE void expand_block(size_t count, RowBlock block, const int32_t *masters, double *x) {
  double values[MAX_BLOCK_MASTERS];
  const size_t whole = count / LANES * LANES;
  for (size_t j = 0; j < count; ++j) values[j] = x[masters[j]];
  const double *weights = block.weights;
  for (size_t row = 0; row < (size_t)block.row_count; ++row, weights += count) {
    Vector totals = {0};
    double total = 0;
    for (size_t j = 0; j < whole; j += LANES) totals += load(weights + j) * load(values + j);
    for (size_t j = whole; j < count; ++j) total += weights[j] * values[j];
    UNROLLED for (size_t lane = 0; whole && lane < LANES; ++lane) total += totals[lane];
    x[masters[count + row]] = total;
  }
}

ALWAYS_INLINE void condense_block(size_t count, RowBlock block, const int32_t *masters, double *y) {
  double totals[MAX_BLOCK_MASTERS];
  for (size_t j = 0; j < count; ++j) totals[j] = 0;
  const double *weights = block.weights;
  for (size_t row = 0; row < (size_t)block.row_count; ++row, weights += count) {
    const double value = y[masters[count + row]];
    for (size_t j = 0; j < count; ++j) totals[j] += weights[j] * value;
  }
  for (size_t j = 0; j < count; ++j) y[masters[j]] += totals[j];
}

static void expand(const RowBlocks *rows, double *x) {
  const int32_t *masters = rows->indices;
  for (size_t b = 0; b < rows->block_count; ++b) {
    const RowBlock block = rows->blocks[b];
    const size_t count = (size_t)block.master_count;
    if (block.row_count > 1) {
      expand_block(count, block, masters, x);
    } else {
      double total = 0;
      for (size_t j = 0; j < count; ++j) total += block.weights[j] * x[masters[j]];
      x[masters[count]] = total;
    }
    masters += block.master_count + block.row_count;
  }
}

static void condense(const RowBlocks *rows, double *y) {
  const int32_t *masters = rows->indices;
  for (size_t b = 0; b < rows->block_count; ++b) {
    const RowBlock block = rows->blocks[b];
    const size_t count = (size_t)block.master_count;
    if (block.row_count > 1) {
      condense_block(count, block, masters, y);
    } else {
      const double value = y[masters[count]];
      for (size_t j = 0; j < count; ++j) y[masters[j]] += block.weights[j] * value;
    }
    masters += block.master_count + block.row_count;
  }
}

#define DEFINE_KERNEL(set) const Kernel kernel_##set = {#set, LANES, apply_cells, expand, condense}
#define DEFINE_KERNEL_OF(set) DEFINE_KERNEL(set)
DEFINE_KERNEL_OF(KERNEL_SET);
