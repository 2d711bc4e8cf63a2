#include "basis/vector/lanes.h"

ALWAYS_INLINE void gather_with(size_t width, Batch batch, const double *restrict x,
                               double *restrict values) {
  for (size_t item = 0; item < batch.items; ++item, batch.at += batch.stride, values += width) {
    _Pragma("GCC unroll 4") for (size_t node = 0; node < batch.nodes; ++node) memcpy(
        values + node * LANES * width, x + (size_t)batch.at[node] * width, width * sizeof(double));
  }
}

void gather(const Batch *batch, const double *x, Vector *values) {
  if (batch->items < LANES) memset(values, 0, batch->nodes * batch->width * sizeof(Vector));
#ifdef INSERT
  if (batch->width == 1 && batch->items == LANES) {
    const int32_t *at = batch->at;
    const size_t s = batch->stride, nodes = batch->nodes;
    for (size_t node = 0; node < nodes; ++node, ++at) {
      Vector v;
      UNROLLED for (size_t l = 0; l < LANES; ++l) v[l] = x[at[l * s]];
      values[node] = v;
    }
    return;
  }
#endif
  WITH_WIDTH(batch->width, gather_with, *batch, x, (double *)values);
}

ALWAYS_INLINE void scatter_with(size_t width, Batch batch, const double *restrict values,
                                double *restrict x) {
  for (size_t item = 0; item < batch.items; ++item, batch.at += batch.stride, values += width)
    for (size_t node = 0; node < batch.nodes; ++node)
      memcpy(x + (size_t)batch.at[node] * width, values + node * LANES * width,
             width * sizeof(double));
}

void scatter(const Batch *batch, const Vector *values, double *x) {
  WITH_WIDTH(batch->width, scatter_with, *batch, (const double *)values, x);
}

ALWAYS_INLINE void scatter_add_with(size_t width, Batch batch, const double *factors,
                                    const double *restrict values, double *restrict y) {
  for (size_t item = 0; item < batch.items; ++item, batch.at += batch.stride, values += width) {
    const double factor = factors ? factors[item] : 1;
    _Pragma("GCC unroll 4") for (size_t node = 0; node < batch.nodes; ++node)
        add_times(width, factor, values + node * LANES * width, y + (size_t)batch.at[node] * width);
  }
}

void scatter_add(const Batch *batch, const double *factors, const Vector *values, double *y) {
  WITH_WIDTH(batch->width, scatter_add_with, *batch, factors, (const double *)values, y);
}

#define DEFINE_KERNEL(set)                                                       \
  const Kernel kernel_##set = {#set,      LANES,      apply_cells, apply_blocks, \
                               eliminate, substitute, expand,      condense}
#define DEFINE_KERNEL_OF(set) DEFINE_KERNEL(set)
DEFINE_KERNEL_OF(KERNEL_SET);
