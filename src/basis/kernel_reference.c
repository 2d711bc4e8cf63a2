/* The kernel as its definition reads: one cell and one row at a time. */
#include "basis/basis.h"
#include "basis/kernel.h"

static void apply_cells(const CellBatches *cells, const double *x, double *y) {
  const size_t n = cells->n;
  const size_t points = cells->points;
  const size_t size = tensor_size(cells->dim, n);
  const size_t point_count = tensor_size(cells->dim, points);
  double *local = cells->scratch;
  double *scratch = local + size_max(size, point_count);
  double transposed[MAX_NODES * OCTKEEP_MAX_QUADRATURE_POINTS];
  for (size_t q = 0; q < points; ++q)
    for (size_t i = 0; i < n; ++i) transposed[i * points + q] = cells->matrix[q * n + i];

  for (size_t cell = 0; cell < cells->batch_count; ++cell) {
    const int32_t *dofs = cells->dofs + cell * size;
    for (size_t i = 0; i < size; ++i) local[i] = x[dofs[i]];
    if (points == 0) {
      tensor_apply(tensor_power(cells->dim, n, n, cells->matrix), local, local, scratch);
      for (size_t i = 0; cells->factors && i < size; ++i) local[i] *= cells->factors[cell];
    } else {
      tensor_apply(tensor_power(cells->dim, points, n, cells->matrix), local, local, scratch);
      for (size_t q = 0; q < point_count; ++q) local[q] *= cells->factors[cell * point_count + q];
      tensor_apply(tensor_power(cells->dim, n, points, transposed), local, local, scratch);
    }
    for (size_t i = 0; i < size; ++i) y[dofs[i]] += local[i];
  }
}

static bool is_outer(const CellBatches *blocks, size_t node) {
  for (size_t d = 0; d < blocks->dim; ++d, node /= blocks->n)
    if (node % blocks->n == 0 || node % blocks->n + 1 == blocks->n) return true;
  return false;
}

/* A x A x A - B x B x B on the boundary, as it is defined. */
static void apply_blocks(const CellBatches *blocks, const double *x, double *y) {
  const size_t m = blocks->n;
  const size_t size = tensor_size(blocks->dim, m);
  double *local = blocks->scratch;
  for (size_t block = 0; block < blocks->batch_count; ++block) {
    const int32_t *dofs = blocks->dofs + block * size;
    for (size_t which = 0; which < 2; ++which) {
      for (size_t i = 0; i < size; ++i) local[i] = is_outer(blocks, i) ? x[dofs[i]] : 0;
      tensor_apply(tensor_power(blocks->dim, m, m, blocks->matrix + which * m * m), local, local,
                   local + size);
      for (size_t i = 0; i < size; ++i)
        if (is_outer(blocks, i)) y[dofs[i]] += (which ? -1 : 1) * blocks->factors[block] * local[i];
    }
  }
}

static void expand(const RowBundles *rows, double *x) {
  const int32_t *index = rows->indices;
  for (size_t b = 0; b < rows->count; ++b) {
    const RowBundle bundle = rows->bundles[b];
    const int32_t *masters = index;
    const double *weight = bundle.weights;
    index += bundle.master_count;
    for (int32_t row = 0; row < bundle.row_count; ++row, ++index) {
      x[*index] = 0;
      for (int32_t j = 0; j < bundle.master_count; ++j) x[*index] += *weight++ * x[masters[j]];
    }
  }
}

static void condense(const RowBundles *rows, double *y) {
  const int32_t *index = rows->indices;
  for (size_t b = 0; b < rows->count; ++b) {
    const RowBundle bundle = rows->bundles[b];
    const int32_t *masters = index;
    const double *weight = bundle.weights;
    index += bundle.master_count;
    for (int32_t row = 0; row < bundle.row_count; ++row, ++index)
      for (int32_t j = 0; j < bundle.master_count; ++j) y[masters[j]] += *weight++ * y[*index];
  }
}

const Kernel kernel_reference = {"reference", 1, apply_cells, apply_blocks, expand, condense};
