#include "basis/tensor.h"

#include "basis/wide/wide.h"
#include "core/width.h"

/* Views `in` as [outer][columns][inner] and `out` as [outer][rows][inner]. */
ALWAYS_INLINE void sweep(size_t outer, size_t rows, size_t columns, size_t inner,
                         const double *restrict matrix, const double *restrict in,
                         double *restrict out) {
  for (size_t o = 0; o < outer; ++o, in += columns * inner)
    for (size_t r = 0; r < rows; ++r, out += inner) {
      const double *row = matrix + r * columns;
      for (size_t i = 0; i < inner; ++i) {
        double total = row[0] * in[i];
        for (size_t c = 1; c < columns; ++c) total += row[c] * in[c * inner + i];
        out[i] = total;
      }
    }
}

ALWAYS_INLINE void apply(const Tensor *tensor, size_t rows, size_t columns, const double *in,
                         double *out, double *scratch) {
  if (tensor->dim == 2) {
    sweep(columns, rows, columns, 1, tensor->factors[0], in, scratch);
    sweep(1, rows, columns, rows, tensor->factors[1], scratch, out);
    return;
  }
  double *second = scratch + columns * columns * rows;
  sweep(columns * columns, rows, columns, 1, tensor->factors[0], in, scratch);
  sweep(columns, rows, columns, rows, tensor->factors[1], scratch, second);
  sweep(1, rows, columns, rows * rows, tensor->factors[2], second, out);
}

ALWAYS_INLINE void apply_with_columns(const Tensor *tensor, size_t columns, const double *in,
                                      double *out, double *scratch) {
  if (tensor->rows == columns) {
    apply(tensor, columns, columns, in, out, scratch);
  } else if (tensor->rows == columns + 1) {
    apply(tensor, columns + 1, columns, in, out, scratch);
  } else if (tensor->rows == columns + 2) {
    apply(tensor, columns + 2, columns, in, out, scratch);
  } else if (tensor->rows == columns - 1) {
    apply(tensor, columns - 1, columns, in, out, scratch);
  } else if (tensor->rows == columns - 2) {
    apply(tensor, columns - 2, columns, in, out, scratch);
  } else {
    apply(tensor, tensor->rows, columns, in, out, scratch);
  }
}

/* The compiler unrolls the common extents. */
void tensor_apply_plainly(Tensor tensor, const double *in, double *out, double *scratch) {
  switch (tensor.columns) {
    case 2:
      apply_with_columns(&tensor, 2, in, out, scratch);
      break;
    case 3:
      apply_with_columns(&tensor, 3, in, out, scratch);
      break;
    case 4:
      apply_with_columns(&tensor, 4, in, out, scratch);
      break;
    case 5:
      apply_with_columns(&tensor, 5, in, out, scratch);
      break;
    default:
      apply(&tensor, tensor.rows, tensor.columns, in, out, scratch);
  }
}

void tensor_apply(Tensor tensor, const double *in, double *out, double *scratch) {
  if (!TRY_WIDE(wide_tensor_apply(&tensor, in, out)))
    tensor_apply_plainly(tensor, in, out, scratch);
}

void tensor_outer(size_t dim, size_t n, const double *line, double *out) {
  for (size_t k = 0; k < (dim == 2 ? 1 : n); ++k)
    for (size_t j = 0; j < n; ++j)
      for (size_t i = 0; i < n; ++i) *out++ = line[i] * line[j] * (dim == 2 ? 1 : line[k]);
}
