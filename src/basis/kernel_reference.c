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

static void expand(const RowBlocks *rows, double *x) {
  const int32_t *index = rows->indices;
  for (size_t b = 0; b < rows->block_count; ++b) {
    const RowBlock block = rows->blocks[b];
    const int32_t *masters = index;
    const double *weight = block.weights;
    index += block.master_count;
    for (int32_t row = 0; row < block.row_count; ++row, ++index) {
      x[*index] = 0;
      for (int32_t j = 0; j < block.master_count; ++j) x[*index] += *weight++ * x[masters[j]];
    }
  }
}

static void condense(const RowBlocks *rows, double *y) {
  const int32_t *index = rows->indices;
  for (size_t b = 0; b < rows->block_count; ++b) {
    const RowBlock block = rows->blocks[b];
    const int32_t *masters = index;
    const double *weight = block.weights;
    index += block.master_count;
    for (int32_t row = 0; row < block.row_count; ++row, ++index)
      for (int32_t j = 0; j < block.master_count; ++j) y[masters[j]] += *weight++ * y[*index];
  }
}

const Kernel kernel_reference = {"reference", 1, apply_cells, expand, condense};
