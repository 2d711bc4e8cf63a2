#include "basis/vector/lanes.h"

ALWAYS_INLINE void gather_with(size_t width, Batch batch, const double *restrict x,
                               double *restrict values) {
  for (size_t item = 0; item < batch.items; ++item, batch.at += batch.stride, values += width) {
    _Pragma("GCC unroll 4") for (size_t node = 0; node < batch.nodes; ++node) memcpy(
        values + node * LANES * width, x + (size_t)batch.at[node] * width, width * sizeof(double));
  }
}

/* The usual case, which is quicker with whole vectors. The processors' own gathers are not. */
static bool is_full_and_narrow(const Batch *batch) {
  return batch->width == 1 && batch->items == LANES;
}

static void gather_vectors(Batch batch, const double *restrict x, Vector *restrict values) {
  const size_t step = batch.stride;
  for (const int32_t *at = batch.at; at < batch.at + batch.nodes; ++at) {
#if KERNEL_LANES == 8
    *values++ = (Vector){x[at[0]],        x[at[step]],     x[at[2 * step]], x[at[3 * step]],
                         x[at[4 * step]], x[at[5 * step]], x[at[6 * step]], x[at[7 * step]]};
#elif KERNEL_LANES == 4
    *values++ = (Vector){x[at[0]], x[at[step]], x[at[2 * step]], x[at[3 * step]]};
#else
    *values++ = (Vector){x[at[0]], x[at[step]]};
#endif
  }
}

void gather(const Batch *batch, const double *x, Vector *values) {
  if (is_full_and_narrow(batch)) {
    gather_vectors(*batch, x, values);
    return;
  }
  if (batch->items < LANES) memset(values, 0, batch->nodes * batch->width * sizeof(Vector));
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

/* Lane by lane, since neighbouring items share DoFs. */
static void scatter_add_vectors(Batch batch, const double *factors, const Vector *restrict values,
                                double *restrict y) {
  Vector factor = (Vector){0} + 1;
  if (factors) memcpy(&factor, factors, sizeof factor);
  for (const int32_t *at = batch.at; at < batch.at + batch.nodes; ++at) {
    const Vector value = factor * *values++;
    UNROLLED for (size_t lane = 0; lane < LANES; ++lane) y[at[lane * batch.stride]] += value[lane];
  }
}

void scatter_add(const Batch *batch, const double *factors, const Vector *values, double *y) {
  if (is_full_and_narrow(batch)) {
    scatter_add_vectors(*batch, factors, values, y);
    return;
  }
  WITH_WIDTH(batch->width, scatter_add_with, *batch, factors, (const double *)values, y);
}

#define DEFINE_KERNEL(set)                                                       \
  const Kernel kernel_##set = {#set,      LANES,      apply_cells, apply_blocks, \
                               eliminate, substitute, expand,      condense}
#define DEFINE_KERNEL_OF(set) DEFINE_KERNEL(set)
DEFINE_KERNEL_OF(KERNEL_SET);
