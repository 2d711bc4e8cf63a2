/* Single cells: by sum factorisation, or by their whole matrix. */
#include "basis/vector/lanes.h"

/* From [outer][n][inner] to [outer][points][inner]. */
ALWAYS_INLINE void evaluate(size_t outer, size_t n, size_t points, size_t inner,
                            const double *restrict matrix, const Vector *restrict in,
                            Vector *restrict out) {
  for (size_t o = 0; o < outer; ++o, in += n * inner, out += points * inner)
    for (size_t i = 0; i < inner; ++i)
      for (size_t q = 0; q < points; ++q) {
        Vector total = matrix[q * n] * in[i];
        for (size_t c = 1; c < n; ++c) total += matrix[q * n + c] * in[c * inner + i];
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
      for (size_t c = 0; c < n; ++c) totals[c] = matrix[c] * in[i];
      for (size_t q = 1; q < points; ++q)
        for (size_t c = 0; c < n; ++c) totals[c] += matrix[q * n + c] * in[q * inner + i];
      for (size_t c = 0; c < n; ++c) out[c * inner + i] = totals[c];
    }
}

/* `factors` is [point][item]. */
static void weigh(size_t point_count, size_t width, const double *factors, Vector *values) {
  for (size_t q = 0; q < point_count; ++q, factors += LANES, values += width) {
    if (width == 1) {
      Vector factor;
      memcpy(&factor, factors, sizeof factor);
      *values *= factor;
      continue;
    }
    double *value = (double *)values;
    for (size_t item = 0; item < LANES; ++item)
      for (size_t k = 0; k < width; ++k) *value++ *= factors[item];
  }
}

/* The fields count as the innermost index of the tensors. Takes its input from `a`, and returns
 * whichever of `a` and `b` has the result. */
ALWAYS_INLINE Vector *transform(size_t n, size_t points, size_t width, const CellList *cells,
                                size_t first, Vector *a, Vector *b) {
  const size_t layers = cells->dim == 2 ? 1 : n;
  const double *matrix = cells->matrix;
  Vector *at_points = cells->dim == 3 ? b : a;
  evaluate(layers * n, n, points, width, matrix, a, b);
  evaluate(layers, n, points, points * width, matrix, b, a);
  if (cells->dim == 3) evaluate(1, n, points, points * points * width, matrix, a, b);
  if (!cells->points) return at_points;
  const size_t point_count = tensor_size(cells->dim, points);
  weigh(point_count, width, cells->factors + first * point_count, at_points);
  if (cells->dim == 3) integrate(1, n, points, points * points * width, matrix, b, a);
  integrate(layers, n, points, points * width, matrix, a, b);
  integrate(layers * n, n, points, width, matrix, b, a);
  return a;
}

ALWAYS_INLINE void apply_with(size_t n, const CellList *cells, Workspace work, const double *x,
                              double *y) {
  const size_t size = tensor_size(cells->dim, n);
  const size_t points = cells->points ? cells->points : n;
  const double *factors = cells->points ? NULL : cells->factors;
  Vector *a = (Vector *)work.scratch;
  Vector *b = a + tensor_size(cells->dim, points) * work.width;
  for (size_t first = 0; first < cells->count; first += LANES) {
    const Batch batch = {cells->dofs + first * size, items_left(first, cells->count), size, size,
                         work.width};
    gather(&batch, x, a);
    const Vector *result = work.width > 1 ? transform(n, points, work.width, cells, first, a, b)
                           : points == n  ? transform(n, n, 1, cells, first, a, b)
                                          : transform(n, points, 1, cells, first, a, b);
    scatter_add(&batch, factors ? factors + first : NULL, result, y);
  }
}

/* Entry (r, c) of the matrix is at r * steps[0] + c * steps[1]. Four rows at a time share each
 * load, and do not wait for each other. */
static void multiply(size_t rows, size_t columns, const size_t steps[2], size_t width,
                     const double *restrict matrix, const Vector *restrict in,
                     Vector *restrict out) {
  for (size_t k = 0; k < width; ++k)
    for (size_t first = 0; first < rows; first += 4) {
      Vector totals[4] = {{0}};
      const double *entries[4];
      for (size_t r = 0; r < 4; ++r)
        entries[r] = matrix + (first + r < rows ? first + r : first) * steps[0];
      for (size_t c = 0; c < columns; ++c)
        for (size_t r = 0; r < 4; ++r) totals[r] += entries[r][c * steps[1]] * in[c * width + k];
      for (size_t r = 0; r < 4 && first + r < rows; ++r) out[(first + r) * width + k] = totals[r];
    }
}

static void apply_whole(const CellList *cells, Workspace work, const double *x, double *y) {
  const size_t n = cells->n;
  const size_t points = cells->points ? cells->points : n;
  Vector *a = (Vector *)work.scratch;
  Vector *b = a + n * work.width;
  for (size_t first = 0; first < cells->count; first += LANES) {
    const Batch batch = {cells->dofs + first * n, items_left(first, cells->count), n, n,
                         work.width};
    gather(&batch, x, a);
    multiply(points, n, (size_t[]){n, 1}, work.width, cells->matrix, a, b);
    if (!cells->points) {
      scatter_add(&batch, cells->factors ? cells->factors + first : NULL, b, y);
      continue;
    }
    weigh(points, work.width, cells->factors + first * points, b);
    multiply(n, points, (size_t[]){1, n}, work.width, cells->matrix, b, a);
    scatter_add(&batch, NULL, a, y);
  }
}

void apply_cells(const CellList *cells, Workspace work, const double *x, double *y) {
  if (cells->dim == 1) {
    apply_whole(cells, work, x, y);
    return;
  }
  if (apply_at_points(cells, work, x, y)) return;
  switch (cells->n) {
    case 2:
      apply_with(2, cells, work, x, y);
      break;
    case 3:
      apply_with(3, cells, work, x, y);
      break;
    case 4:
      apply_with(4, cells, work, x, y);
      break;
    case 5:
      apply_with(5, cells, work, x, y);
      break;
    default:
      if (cells->n > 5 && cells->n <= MAX_NODES) apply_with(cells->n, cells, work, x, y);
  }
}
