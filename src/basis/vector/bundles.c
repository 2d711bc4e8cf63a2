/* Constraints. Small bundles go straight from one index to another, and the rest through lanes. */
#include "basis/vector/lanes.h"

#define FEW_WEIGHTS 6
#define ROWS_AT_ONCE 9 /* enough to hide the latency of a multiply-add */

/* One row, for as many fields as a Part holds. An array of them would not stay in a register. */
#define DEFINE_ROW(Part)                                                                 \
  ALWAYS_INLINE void row_of_##Part(bool transposed, size_t masters, size_t width,        \
                                   const double *weights, const int32_t *at, size_t row, \
                                   double *vector) {                                     \
    Part value = {0};                                                                    \
    if (transposed) value = *(Part *)(vector + row * width);                             \
    for (size_t j = 0; j < masters; ++j) {                                               \
      double *master = vector + (size_t)at[j] * width;                                   \
      if (transposed) *(Part *)master += weights[j] * value;                             \
      if (!transposed) value += weights[j] * *(Part *)master;                            \
    }                                                                                    \
    if (!transposed) *(Part *)(vector + row * width) = value;                            \
  }
DEFINE_ROW(double)
DEFINE_ROW(Two)
DEFINE_ROW(Four)

ALWAYS_INLINE void apply_bundle(bool transposed, size_t masters, size_t rows, size_t width,
                                const double *weights, const int32_t *at, double *vector) {
  for (size_t i = 0; i < rows; ++i, weights += masters) {
    const size_t row = (size_t)at[masters + i];
    size_t k = 0;
    for (; k + 4 <= width; k += 4)
      row_of_Four(transposed, masters, width, weights, at, row, vector + k);
    if (width & 2) row_of_Two(transposed, masters, width, weights, at, row, vector + k);
    if (width & 1) row_of_double(transposed, masters, width, weights, at, row, vector + width - 1);
  }
}

ALWAYS_INLINE void apply_directly(bool transposed, size_t masters, size_t rows, size_t width,
                                  const BundleList *bundles, double *vector) {
  /* A copy stays in registers, as no store can alias it. */
  double few[FEW_WEIGHTS];
  const bool are_few = __builtin_constant_p(masters) && masters * rows <= FEW_WEIGHTS;
  if (are_few) memcpy(few, bundles->weights, masters * rows * sizeof(double));
  const double *weights = are_few ? few : bundles->weights;
  const int32_t *at = bundles->indices;
  for (size_t left = bundles->count; left > 0; --left, at += masters + rows)
    apply_bundle(transposed, masters, rows, width, weights, at, vector);
}

/* A matrix, or its transpose. */
typedef struct {
  const double *entries;
  size_t columns, down, across;
} Matrix;

ALWAYS_INLINE void multiply_rows(size_t first, size_t count, Matrix matrix, size_t width,
                                 const Vector *in, Vector *out) {
  const double *entries = matrix.entries + first * matrix.down;
  Vector totals[ROWS_AT_ONCE] = {{0}};
  for (size_t j = 0; j < matrix.columns; ++j, entries += matrix.across) {
    UNROLLED for (size_t i = 0; i < count; ++i) totals[i] +=
        entries[i * matrix.down] * in[j * width];
  }
  UNROLLED for (size_t i = 0; i < count; ++i) out[(first + i) * width] = totals[i];
}

static void multiply(size_t rows, Matrix matrix, size_t width, const Vector *in, Vector *out) {
  for (size_t k = 0; k < width; ++k) {
    size_t i = 0;
    for (; i + ROWS_AT_ONCE <= rows; i += ROWS_AT_ONCE)
      multiply_rows(i, ROWS_AT_ONCE, matrix, width, in + k, out + k);
    for (; i + 4 <= rows; i += 4) multiply_rows(i, 4, matrix, width, in + k, out + k);
    for (; i + 3 <= rows; i += 3) multiply_rows(i, 3, matrix, width, in + k, out + k);
    for (; i < rows; ++i) multiply_rows(i, 1, matrix, width, in + k, out + k);
  }
}

static void apply_in_lanes(bool transposed, const BundleList *bundles, Workspace work,
                           double *vector) {
  const size_t masters = bundles->master_count;
  const size_t rows = bundles->row_count;
  Vector *of_masters = (Vector *)work.scratch;
  Vector *of_rows = of_masters + masters * work.width;
  for (size_t first = 0; first < bundles->count; first += LANES) {
    const int32_t *at = bundles->indices + first * (masters + rows);
    const size_t items = items_left(first, bundles->count);
    const Batch leading = {at, items, masters + rows, masters, work.width};
    const Batch following = {at + masters, items, masters + rows, rows, work.width};
    if (transposed) {
      gather(&following, vector, of_rows);
      multiply(masters, (Matrix){bundles->weights, rows, 1, masters}, work.width, of_rows,
               of_masters);
      scatter_add(&leading, NULL, of_masters, vector);
    } else {
      gather(&leading, vector, of_masters);
      multiply(rows, (Matrix){bundles->weights, masters, masters, 1}, work.width, of_masters,
               of_rows);
      scatter(&following, of_rows, vector);
    }
  }
}

/* The cases are periodicity, and the hanging nodes of degree 1 and on the edges of degree 2. */
ALWAYS_INLINE void apply(size_t width, bool transposed, const BundleList *bundles, Workspace work,
                         double *vector) {
  const size_t masters = bundles->master_count;
  if (masters == 3 && bundles->row_count == 2) {
    apply_directly(transposed, 3, 2, width, bundles, vector);
  } else if (bundles->row_count > 1) {
    apply_in_lanes(transposed, bundles, work, vector);
  } else if (masters == 1) {
    apply_directly(transposed, 1, 1, width, bundles, vector);
  } else if (masters == 2) {
    apply_directly(transposed, 2, 1, width, bundles, vector);
  } else if (masters == 4) {
    apply_directly(transposed, 4, 1, width, bundles, vector);
  } else {
    apply_directly(transposed, masters, 1, width, bundles, vector);
  }
}

void expand(const BundleList *bundles, Workspace work, double *x) {
  WITH_WIDTH(work.width, apply, false, bundles, work, x);
}

void condense(const BundleList *bundles, Workspace work, double *y) {
  WITH_WIDTH(work.width, apply, true, bundles, work, y);
}
