#include "basis/element.h"

const double *cell_matrix_apply(CellMatrix matrix, const double *in, double *out, double *scratch) {
  if (!matrix.entries) return in;
  if (matrix.dim > 1) {
    tensor_apply(tensor_power(matrix.dim, matrix.rows, matrix.columns, matrix.entries), in, out,
                 scratch);
    return out;
  }
  for (size_t row = 0; row < matrix.rows; ++row)
    out[row] = dot(matrix.columns, matrix.entries + row * matrix.columns, in);
  return out;
}

Bounds element_range(const Element *element, const double *values, Bounds range, double *scratch) {
  const double *nodal =
      cell_matrix_apply(element->to_nodes, values, scratch, scratch + element->node_count);
  for (size_t i = 0; i < element->node_count; ++i) range = bounds_widen(range, nodal[i]);
  return range;
}
