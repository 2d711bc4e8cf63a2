#include "basis/wide/wide.h"

#include <string.h>

#include "core/width.h"

#define MAX_COLUMNS 5
#define MAX_ROWS 7
#define UNROLLED _Pragma("GCC unroll 9")

typedef double Four __attribute__((vector_size(32)));

/* Four rows of a matrix from `first` on, by columns. The last row stands in for any beyond it. */
ALWAYS_INLINE void load_rows(size_t rows, size_t columns, const double *matrix, size_t first,
                             Four *out) {
  const double *row[4];
  UNROLLED for (size_t k = 0; k < 4; ++k) row[k] =
      matrix + (first + k < rows ? first + k : rows - 1) * columns;
  UNROLLED for (size_t c = 0; c < columns; ++c) out[c] =
      (Four){row[0][c], row[1][c], row[2][c], row[3][c]};
}

ALWAYS_INLINE Four combine(size_t count, const double *factors, const Four *vectors, size_t step) {
  Four total = factors[0] * vectors[0];
  UNROLLED for (size_t c = 1; c < count; ++c) total += factors[c] * vectors[c * step];
  return total;
}

/* Stores no more than `left` values. */
ALWAYS_INLINE void store(size_t left, Four values, double *out) {
  if (left >= 4) {
    memcpy(out, &values, sizeof values);
    return;
  }
  UNROLLED for (size_t k = 0; k < 3; ++k) if (k < left) out[k] = values[k];
}

/* Reads all of `in` before it writes. */
ALWAYS_INLINE void apply(size_t dim, size_t rows, size_t columns, const Tensor *tensor,
                         const double *in, double *out) {
  const size_t parts = (rows + 3) / 4;
  const size_t layers = dim == 2 ? 1 : columns;
  const size_t planes = dim == 2 ? 1 : rows;
  const double *along_y = tensor->factors[1];
  const double *along_z = tensor->factors[2];
  Four lines[2][MAX_COLUMNS * MAX_COLUMNS];
  UNROLLED for (size_t part = 0; part < parts; ++part) {
    Four along_x[MAX_COLUMNS];
    load_rows(rows, columns, tensor->factors[0], 4 * part, along_x);
    for (size_t line = 0; line < layers * columns; ++line)
      lines[part][line] = combine(columns, in + line * columns, along_x, 1);
  }
  for (size_t j = 0; j < rows; ++j) {
    UNROLLED for (size_t part = 0; part < parts; ++part) {
      Four pillar[MAX_COLUMNS];
      UNROLLED for (size_t k = 0; k < layers; ++k) pillar[k] =
          combine(columns, along_y + j * columns, lines[part] + k * columns, 1);
      UNROLLED for (size_t k = 0; k < planes; ++k)
          store(rows - 4 * part,
                dim == 2 ? pillar[0] : combine(columns, along_z + k * columns, pillar, 1),
                out + (k * rows + j) * rows + 4 * part);
    }
  }
}

typedef void (*Apply)(const Tensor *tensor, const double *in, double *out);

#define FROM_FEW(X) X(2, 2) X(3, 2) X(4, 2) X(2, 3) X(3, 3) X(4, 3) X(5, 3) X(6, 3)
#define FROM_MORE(X) X(2, 4) X(3, 4) X(4, 4) X(5, 4) X(6, 4) X(3, 5) X(4, 5) X(5, 5) X(6, 5) X(7, 5)
#define FOR_EACH_EXTENT(X) FROM_FEW(X) FROM_MORE(X)

#define DEFINE_APPLY(rows, columns)                                                            \
  static void square_##rows##_##columns(const Tensor *tensor, const double *in, double *out) { \
    apply(2, rows, columns, tensor, in, out);                                                  \
  }                                                                                            \
  static void cube_##rows##_##columns(const Tensor *tensor, const double *in, double *out) {   \
    apply(3, rows, columns, tensor, in, out);                                                  \
  }
FOR_EACH_EXTENT(DEFINE_APPLY)

#define LIST_APPLY(rows, columns) \
  [rows][columns] = {square_##rows##_##columns, cube_##rows##_##columns},
static const Apply applies[MAX_ROWS + 1][MAX_COLUMNS + 1][2] = {FOR_EACH_EXTENT(LIST_APPLY)};

bool wide_tensor_apply(const Tensor *tensor, const double *in, double *out) {
  if (tensor->rows > MAX_ROWS || tensor->columns > MAX_COLUMNS) return false;
  const Apply chosen = applies[tensor->rows][tensor->columns][tensor->dim != 2];
  if (chosen) chosen(tensor, in, out);
  return chosen != NULL;
}

/* One coordinate of a map and its derivative in x, on each line of nodes. */
typedef struct {
  Four values[MAX_COLUMNS * MAX_COLUMNS], slopes[MAX_COLUMNS * MAX_COLUMNS];
} Lines;

/* The same at one y, in each layer of nodes: the derivatives in x and in y, and the value. */
typedef Four Pillars[3][MAX_COLUMNS];

ALWAYS_INLINE Four volume_element(size_t n, const double *values, const double *slopes,
                                  Pillars *pillars) {
  Four t[3][3]; /* [direction][coordinate] */
  UNROLLED for (size_t k = 0; k < 9; ++k) t[k / 3][k % 3] =
      combine(n, k < 6 ? values : slopes, pillars[k % 3][k / 3], 1);
  return (t[0][1] * t[1][2] - t[0][2] * t[1][1]) * t[2][0] +
         (t[0][2] * t[1][0] - t[0][0] * t[1][2]) * t[2][1] +
         (t[0][0] * t[1][1] - t[0][1] * t[1][0]) * t[2][2];
}

/* At the points from number `first` on in x. */
ALWAYS_INLINE void jacobians_from(size_t dim, size_t n, size_t first, const Tensor *tensor,
                                  const double *slopes, const double *points,
                                  double *restrict jacobians) {
  const size_t rows = tensor->rows;
  const size_t layers = dim == 2 ? 1 : n;
  const double *values = tensor->factors[0];
  Four along_x[2][MAX_COLUMNS];
  load_rows(rows, n, values, first, along_x[0]);
  load_rows(rows, n, slopes, first, along_x[1]);
  Lines lines[3];
  for (size_t c = 0; c < dim; ++c)
    for (size_t line = 0; line < layers * n; ++line, points += n) {
      lines[c].values[line] = combine(n, points, along_x[0], 1);
      lines[c].slopes[line] = combine(n, points, along_x[1], 1);
    }
  for (size_t j = 0; j < rows; ++j) {
    Pillars p[3];
    for (size_t c = 0; c < dim; ++c)
      for (size_t k = 0; k < layers; ++k) {
        p[c][0][k] = combine(n, values + j * n, lines[c].slopes + k * n, 1);
        p[c][1][k] = combine(n, slopes + j * n, lines[c].values + k * n, 1);
        p[c][2][k] = combine(n, values + j * n, lines[c].values + k * n, 1);
      }
    for (size_t k = 0; k < (dim == 2 ? 1 : rows); ++k)
      store(rows - first,
            dim == 2 ? p[0][0][0] * p[1][1][0] - p[1][0][0] * p[0][1][0]
                     : volume_element(n, values + k * n, slopes + k * n, p),
            jacobians + (k * rows + j) * rows + first);
  }
}

ALWAYS_INLINE void jacobians_with(size_t n, const Tensor *values, const double *slopes,
                                  const double *points, double *jacobians) {
  for (size_t first = 0; first < values->rows; first += 4)
    if (values->dim == 2) {
      jacobians_from(2, n, first, values, slopes, points, jacobians);
    } else {
      jacobians_from(3, n, first, values, slopes, points, jacobians);
    }
}

bool wide_jacobians(const Tensor *values, const double *slopes, const double *points,
                    double *jacobians) {
  if (values->columns == 2) jacobians_with(2, values, slopes, points, jacobians);
  if (values->columns == 3) jacobians_with(3, values, slopes, points, jacobians);
  if (values->columns == 4) jacobians_with(4, values, slopes, points, jacobians);
  if (values->columns == 5) jacobians_with(5, values, slopes, points, jacobians);
  return values->columns <= MAX_COLUMNS;
}
