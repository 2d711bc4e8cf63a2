/* Cells with a factor at each point, for one field. Each point is evaluated, weighed and tested in
 * one go, so that the values at the points never reach memory. */
#include "basis/vector/lanes.h"

#define MAX_SIDE 5

/* [point][node], with each entry in all lanes. */
typedef Vector Table[OCTKEEP_MAX_QUADRATURE_POINTS][MAX_SIDE];

/* The factors come from main memory, and the processor does not look far enough ahead by itself. */
ALWAYS_INLINE void prefetch_ahead(const double *factors) {
  /* NOLINTNEXTLINE(performance-no-int-to-ptr): a pointer may not leave its array. */
  __builtin_prefetch((const void *)((uintptr_t)factors + 4096));
}

/* From [n][count] to [count], at one point. */
ALWAYS_INLINE void evaluate(size_t n, size_t count, const Vector *row, const Vector *in,
                            Vector *out) {
  UNROLLED for (size_t i = 0; i < count; ++i) {
    Vector total = row[0] * in[i];
    UNROLLED for (size_t c = 1; c < n; ++c) total += row[c] * in[c * count + i];
    out[i] = total;
  }
}

/* The transpose, which adds to `out` but for the first point. */
ALWAYS_INLINE void test(size_t n, size_t count, bool is_first, const Vector *row, const Vector *in,
                        Vector *out) {
  UNROLLED for (size_t c = 0; c < n; ++c) {
    UNROLLED for (size_t i = 0; i < count; ++i) out[c * count + i] =
        is_first ? row[c] * in[i] : out[c * count + i] + row[c] * in[i];
  }
}

ALWAYS_INLINE void multiply_line(size_t n, size_t points, Table table, const double *factors,
                                 const Vector *in, Vector *out) {
  UNROLLED for (size_t q = 0; q < points; ++q) {
    Vector value;
    Vector factor;
    evaluate(n, 1, table[q], in, &value);
    memcpy(&factor, factors + q * LANES, sizeof factor);
    value *= factor;
    test(n, 1, q == 0, table[q], &value, out);
  }
}

ALWAYS_INLINE void multiply_plane(size_t n, size_t points, Table table, const double *factors,
                                  const Vector *restrict in, Vector *restrict out) {
  UNROLLED for (size_t q = 0; q < points; ++q) {
    Vector line[MAX_SIDE];
    Vector product[MAX_SIDE];
    UNROLLED for (size_t k = 0; k < points * LANES; k += 8)
        prefetch_ahead(factors + q * points * LANES + k);
    evaluate(n, n, table[q], in, line);
    multiply_line(n, points, table, factors + q * points * LANES, line, product);
    test(n, n, q == 0, table[q], product, out);
  }
}

typedef void (*Plane)(Table table, const double *factors, const Vector *in, Vector *out);

ALWAYS_INLINE void multiply_cube(size_t n, size_t points, Plane plane, Table table,
                                 const double *factors, const Vector *restrict in,
                                 Vector *restrict out) {
  for (size_t q = 0; q < points; ++q, factors += points * points * LANES) {
    Vector layer[MAX_SIDE * MAX_SIDE];
    Vector product[MAX_SIDE * MAX_SIDE];
    evaluate(n, n * n, table[q], in, layer);
    plane(table, factors, layer, product);
    if (q == 0) test(n, n * n, true, table[q], product, out);
    if (q > 0) test(n, n * n, false, table[q], product, out);
  }
}

ALWAYS_INLINE void apply(size_t n, Plane plane, const CellList *cells, Workspace work,
                         const double *x, double *y) {
  const size_t points = cells->points;
  const size_t size = tensor_size(cells->dim, n);
  const size_t point_count = tensor_size(cells->dim, points);
  Table table;
  for (size_t k = 0; k < points * n; ++k) table[k / n][k % n] = (Vector){0} + cells->matrix[k];
  Vector *in = (Vector *)work.scratch;
  Vector *out = in + size;
  for (size_t first = 0; first < cells->count; first += LANES) {
    const Batch batch = {cells->dofs + first * size, items_left(first, cells->count), size, size,
                         1};
    const double *factors = cells->factors + first * point_count;
    gather(&batch, x, in);
    if (cells->dim == 2) plane(table, factors, in, out);
    if (cells->dim == 3) multiply_cube(n, points, plane, table, factors, in, out);
    scatter_add(&batch, NULL, out, y);
  }
}

/* Degrees 1 to 4, with the rules of maps up to degree 2 or so. */
#define FOR_EACH_RULE(X) \
  X(2, 2) X(2, 3) X(2, 4) X(3, 3) X(3, 4) X(3, 5) X(3, 6) X(4, 5) X(4, 6) X(5, 6) X(5, 7)

#define DEFINE_PLANE(n, points)                                                          \
  static void plane_##n##_##points(Table table, const double *factors, const Vector *in, \
                                   Vector *out) {                                        \
    multiply_plane(n, points, table, factors, in, out);                                  \
  }
FOR_EACH_RULE(DEFINE_PLANE)

#define LIST_PLANE(n, points) [n][points] = plane_##n##_##points,
static const Plane planes[MAX_SIDE + 1][OCTKEEP_MAX_QUADRATURE_POINTS + 1] = {
    FOR_EACH_RULE(LIST_PLANE)};

bool apply_at_points(const CellList *cells, Workspace work, const double *x, double *y) {
  if (work.width > 1 || cells->n > MAX_SIDE || !planes[cells->n][cells->points]) return false;
  const Plane plane = planes[cells->n][cells->points];
  if (cells->n == 2) apply(2, plane, cells, work, x, y);
  if (cells->n == 3) apply(3, plane, cells, work, x, y);
  if (cells->n == 4) apply(4, plane, cells, work, x, y);
  if (cells->n == 5) apply(5, plane, cells, work, x, y);
  return true;
}
