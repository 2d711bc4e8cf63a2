/* The tuned kernel: sum factorisation with one cell in each lane of a vector. This file is compiled
 * once for each instruction set, with KERNEL_SET and KERNEL_LANES to match. */
#include <string.h>

#include "basis/block.h"
#include "basis/kernel.h"

#define LANES ((size_t)KERNEL_LANES)
#define ALWAYS_INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 9")
#define FULLY_UNROLLED _Pragma("GCC unroll 27")

/* Up to this many nodes, a cell's values are local variables that can stay in registers. */
#define SMALL_CELL 27

typedef double Vector __attribute__((vector_size(KERNEL_LANES * sizeof(double))));

ALWAYS_INLINE Vector load(const double *from) {
  Vector vector;
  memcpy(&vector, from, sizeof vector);
  return vector;
}

ALWAYS_INLINE Vector gather(const double *x, const int32_t *at) {
#if KERNEL_LANES == 8
  return (Vector){x[at[0]], x[at[1]], x[at[2]], x[at[3]], x[at[4]], x[at[5]], x[at[6]], x[at[7]]};
#elif KERNEL_LANES == 4
  return (Vector){x[at[0]], x[at[1]], x[at[2]], x[at[3]]};
#else
  return (Vector){x[at[0]], x[at[1]]};
#endif
}

ALWAYS_INLINE double sum_lanes(Vector v) {
#if KERNEL_LANES == 8
  v += (Vector){v[4], v[5], v[6], v[7], v[0], v[1], v[2], v[3]};
  v += (Vector){v[2], v[3], v[0], v[1], v[6], v[7], v[4], v[5]};
#elif KERNEL_LANES == 4
  v += (Vector){v[2], v[3], v[0], v[1]};
#endif
  return v[0] + v[1];
}

/* Lane by lane, since neighbouring cells share DoFs. */
ALWAYS_INLINE void scatter_add(double *y, const int32_t *at, Vector values) {
  UNROLLED for (size_t lane = 0; lane < LANES; ++lane) y[at[lane]] += values[lane];
}

/* Applies the n by n matrix in place along the middle index of [outer][n][inner]. */
ALWAYS_INLINE void sweep_in_place(size_t outer, size_t n, size_t inner,
                                  const double *restrict matrix, Vector *values) {
  for (size_t o = 0; o < outer; ++o)
    for (size_t i = 0; i < inner; ++i) {
      Vector *line = values + o * n * inner + i;
      Vector in[MAX_LATTICE];
      UNROLLED for (size_t c = 0; c < n; ++c) in[c] = line[c * inner];
      UNROLLED for (size_t r = 0; r < n; ++r) {
        Vector total = matrix[r * n] * in[0];
        UNROLLED for (size_t c = 1; c < n; ++c) total += matrix[r * n + c] * in[c];
        line[r * inner] = total;
      }
    }
}

ALWAYS_INLINE void apply_affine(size_t dim, size_t n, const CellBatches *cells,
                                const double *restrict x, double *restrict y) {
  const size_t size = tensor_size(dim, n);
  const size_t layers = dim == 2 ? 1 : n;
  const double *factors = cells->factors;
  const int32_t *dofs = cells->dofs;
  double matrix[MAX_LATTICE * MAX_LATTICE];
  memcpy(matrix, cells->matrix, n * n * sizeof(double));
  Vector small[SMALL_CELL];
  Vector *values = size <= SMALL_CELL ? small : (Vector *)cells->scratch;
  for (size_t batch = 0; batch < cells->batch_count; ++batch, dofs += size * LANES) {
    for (size_t i = 0; i < size; ++i) values[i] = gather(x, dofs + i * LANES);
    sweep_in_place(layers * n, n, 1, matrix, values);
    sweep_in_place(layers, n, n, matrix, values);
    if (dim == 3) sweep_in_place(1, n, n * n, matrix, values);
    const Vector factor = factors ? load(factors + batch * LANES) : (Vector){0} + 1;
    for (size_t i = 0; i < size; ++i) scatter_add(y, dofs + i * LANES, factor * values[i]);
  }
}

/* From [outer][n][inner] to [outer][points][inner]. */
ALWAYS_INLINE void evaluate(size_t outer, size_t n, size_t points, size_t inner,
                            const double *restrict matrix, const Vector *restrict in,
                            Vector *restrict out) {
  for (size_t o = 0; o < outer; ++o, in += n * inner, out += points * inner)
    for (size_t i = 0; i < inner; ++i)
      for (size_t q = 0; q < points; ++q) {
        Vector total = matrix[q * n] * in[i];
        UNROLLED for (size_t c = 1; c < n; ++c) total += matrix[q * n + c] * in[c * inner + i];
        out[q * inner + i] = total;
      }
}

/* The transpose of `evaluate`. */
ALWAYS_INLINE void integrate(size_t outer, size_t n, size_t points, size_t inner,
                             const double *restrict matrix, const Vector *restrict in,
                             Vector *restrict out) {
  for (size_t o = 0; o < outer; ++o, in += points * inner, out += n * inner)
    for (size_t i = 0; i < inner; ++i) {
      Vector totals[MAX_LATTICE];
      UNROLLED for (size_t c = 0; c < n; ++c) totals[c] = matrix[c] * in[i];
      for (size_t q = 1; q < points; ++q) {
        UNROLLED for (size_t c = 0; c < n; ++c) totals[c] += matrix[q * n + c] * in[q * inner + i];
      }
      UNROLLED for (size_t c = 0; c < n; ++c) out[c * inner + i] = totals[c];
    }
}

ALWAYS_INLINE void apply_general(size_t n, const CellBatches *cells, const double *restrict x,
                                 double *restrict y) {
  const size_t points = cells->points;
  const size_t size = tensor_size(cells->dim, n);
  const size_t layers = cells->dim == 2 ? 1 : n;
  const size_t point_count = tensor_size(cells->dim, points);
  const double *matrix = cells->matrix;
  Vector *a = (Vector *)cells->scratch;
  Vector *b = a + point_count;
  Vector *at_points = cells->dim == 3 ? b : a;
  for (size_t batch = 0; batch < cells->batch_count; ++batch) {
    const int32_t *dofs = cells->dofs + batch * size * LANES;
    const double *factors = cells->factors + batch * point_count * LANES;
    for (size_t i = 0; i < size; ++i) a[i] = gather(x, dofs + i * LANES);
    evaluate(layers * n, n, points, 1, matrix, a, b);
    evaluate(layers, n, points, points, matrix, b, a);
    if (cells->dim == 3) evaluate(1, n, points, points * points, matrix, a, b);
    for (size_t q = 0; q < point_count; ++q) at_points[q] *= load(factors + q * LANES);
    if (cells->dim == 3) integrate(1, n, points, points * points, matrix, b, a);
    integrate(layers, n, points, points, matrix, a, b);
    integrate(layers * n, n, points, 1, matrix, b, a);
    for (size_t i = 0; i < size; ++i) scatter_add(y, dofs + i * LANES, a[i]);
  }
}

ALWAYS_INLINE void apply_with(size_t n, const CellBatches *cells, const double *x, double *y) {
  if (cells->points) {
    apply_general(n, cells, x, y);
  } else if (cells->dim == 2) {
    apply_affine(2, n, cells, x, y);
  } else {
    apply_affine(3, n, cells, x, y);
  }
}

static void apply_any(const CellBatches *cells, const double *x, double *y) {
  if (cells->n > 5 && cells->n <= MAX_LATTICE) apply_with(cells->n, cells, x, y);
}

static void apply_cells(const CellBatches *cells, const double *x, double *y) {
  switch (cells->n) {
    case 2:
      apply_with(2, cells, x, y);
      break;
    case 3:
      apply_with(3, cells, x, y);
      break;
    case 4:
      apply_with(4, cells, x, y);
      break;
    case 5:
      apply_with(5, cells, x, y);
      break;
    case 9: /* the commonest large block */
      if (cells->points) {
        apply_any(cells, x, y);
      } else if (cells->dim == 2) {
        apply_affine(2, 9, cells, x, y);
      } else {
        apply_affine(3, 9, cells, x, y);
      }
      break;
    default:
      apply_any(cells, x, y);
  }
}

/* The term of the Schur complement for the two faces across direction d. */
ALWAYS_INLINE void add_faces(size_t dim, size_t m, size_t d, const double *a, const Vector *in,
                             Vector *out, Vector *faces) {
  const double *b = a + m * m;
  const size_t height = dim == 3 ? m : 1;
  const size_t last = (m - 1) * (d == 0 ? 1 : d == 1 ? m : m * m);
  const size_t across = d == 0 ? m : 1;
  const size_t up = d == 2 ? m : m * m;
  for (size_t side = 0; side < 2; ++side) {
    const size_t row = side * (m - 1) * m;
    const double near = a[row] - b[row];
    const double far = a[row + m - 1] - b[row + m - 1];
    for (size_t j = 0; j < height; ++j) UNROLLED for (size_t i = 0; i < m; ++i) {
        const size_t node = i * across + j * up;
        faces[j * m + i] = near * in[node] + far * in[node + last];
      }
    sweep_in_place(height, m, 1, d == 0 ? a : b, faces);
    if (dim == 3) sweep_in_place(1, m, m, d == 2 ? b : a, faces);
    for (size_t j = 0; j < height; ++j)
      UNROLLED for (size_t i = 0; i < m; ++i) out[i * across + j * up + side * last] +=
          faces[j * m + i];
  }
}

static size_t list_boundary(size_t dim, size_t m, uint16_t *nodes) {
  size_t count = 0;
  for (size_t k = 0; k < (dim == 3 ? m : 1); ++k)
    for (size_t j = 0; j < m; ++j) {
      const bool outer = j == 0 || j == m - 1 || (dim == 3 && (k == 0 || k == m - 1));
      for (size_t i = 0; i < m; i += outer ? 1 : m - 1)
        nodes[count++] = (uint16_t)(i + m * (j + m * k));
    }
  return count;
}

ALWAYS_INLINE void apply_schur(size_t dim, size_t m, const CellBatches *blocks,
                               const double *restrict x, double *restrict y) {
  const size_t size = tensor_size(dim, m);
  const int32_t *dofs = blocks->dofs;
  uint16_t boundary[6 * MAX_LATTICE * MAX_LATTICE];
  const size_t count = list_boundary(dim, m, boundary);
  double matrices[2 * MAX_LATTICE * MAX_LATTICE];
  memcpy(matrices, blocks->matrix, 2 * m * m * sizeof(double));
  Vector face[SMALL_CELL];
  Vector *in = (Vector *)blocks->scratch;
  Vector *out = in + size;
  Vector *faces = size / m <= SMALL_CELL ? face : out + size;
  for (size_t batch = 0; batch < blocks->batch_count; ++batch, dofs += size * LANES) {
    const Vector factor = load(blocks->factors + batch * LANES);
    for (size_t k = 0; k < count; ++k) {
      in[boundary[k]] = factor * gather(x, dofs + boundary[k] * LANES);
      out[boundary[k]] = (Vector){0};
    }
    add_faces(dim, m, 0, matrices, in, out, faces);
    add_faces(dim, m, 1, matrices, in, out, faces);
    if (dim == 3) add_faces(dim, m, 2, matrices, in, out, faces);
    const int32_t *next = batch + 1 < blocks->batch_count ? dofs + size * LANES : dofs;
    for (size_t k = 0; k < count; ++k) {
      __builtin_prefetch(next + boundary[k] * LANES);
      scatter_add(y, dofs + boundary[k] * LANES, out[boundary[k]]);
    }
  }
}

/* With a single inner node c, the Schur complement is M - M[:, c] M[c, :] / M[c, c]. */
ALWAYS_INLINE void apply_schur_of_three(size_t dim, const CellBatches *blocks,
                                        const double *restrict x, double *restrict y) {
  const size_t size = tensor_size(dim, 3);
  const size_t centre = size / 2;
  const int32_t *dofs = blocks->dofs;
  double matrix[9];
  double column[27];
  memcpy(matrix, blocks->matrix, sizeof matrix);
  tensor_outer(dim, 3, (double[3]){matrix[1] / matrix[4], 1, matrix[7] / matrix[4]}, column);
  for (size_t batch = 0; batch < blocks->batch_count; ++batch, dofs += size * LANES) {
    Vector values[27];
    FULLY_UNROLLED for (size_t i = 0; i < size; ++i) values[i] =
        i == centre ? (Vector){0} : gather(x, dofs + i * LANES);
    sweep_in_place(size / 3, 3, 1, matrix, values);
    sweep_in_place(size / 9, 3, 3, matrix, values);
    if (dim == 3) sweep_in_place(1, 3, 9, matrix, values);
    const Vector factor = load(blocks->factors + batch * LANES);
    FULLY_UNROLLED for (size_t i = 0; i < size; ++i) if (i != centre)
        scatter_add(y, dofs + i * LANES, factor * (values[i] - column[i] * values[centre]));
  }
}

ALWAYS_INLINE void apply_schur_with(size_t m, const CellBatches *blocks, const double *x,
                                    double *y) {
  if (blocks->dim == 2) {
    apply_schur(2, m, blocks, x, y);
  } else {
    apply_schur(3, m, blocks, x, y);
  }
}

static void apply_blocks(const CellBatches *blocks, const double *x, double *y) {
  switch (blocks->n) {
    case 3:
      if (blocks->dim == 2) apply_schur_of_three(2, blocks, x, y);
      if (blocks->dim == 3) apply_schur_of_three(3, blocks, x, y);
      break;
    case 5:
      apply_schur_with(5, blocks, x, y);
      break;
    case 9:
      apply_schur_with(9, blocks, x, y);
      break;
    default:
      if (blocks->n > 3 && blocks->n <= MAX_LATTICE) apply_schur_with(blocks->n, blocks, x, y);
  }
}

/* The masters are read once for all the rows of a bundle. */
ALWAYS_INLINE void expand_bundle(size_t count, RowBundle bundle, const int32_t *masters,
                                 double *x) {
  const double *weights = bundle.weights;
  if (count < MIN_BUNDLE_MASTERS || count > MAX_BUNDLE_MASTERS) {
    double total = 0;
    for (size_t j = 0; j < count; ++j) total += weights[j] * x[masters[j]];
    x[masters[count]] = total;
    return;
  }
  Vector values[MAX_BUNDLE_MASTERS / LANES];
  double rest[LANES] = {0};
  const size_t whole = count / LANES;
  for (size_t j = 0; j < whole; ++j) values[j] = gather(x, masters + j * LANES);
  for (size_t j = 0; j < count % LANES; ++j) rest[j] = x[masters[whole * LANES + j]];
  for (size_t row = 0; row < (size_t)bundle.row_count; ++row, weights += count) {
    Vector totals = {0};
    double total = 0;
    for (size_t j = 0; j < whole; ++j) totals += load(weights + j * LANES) * values[j];
    for (size_t j = 0; j < count % LANES; ++j) total += weights[whole * LANES + j] * rest[j];
    x[masters[count + row]] = whole ? total + sum_lanes(totals) : total;
  }
}

ALWAYS_INLINE void condense_bundle(size_t count, RowBundle bundle, const int32_t *masters,
                                   double *y) {
  const double *weights = bundle.weights;
  if (count < MIN_BUNDLE_MASTERS || count > MAX_BUNDLE_MASTERS) {
    const double value = y[masters[count]];
    for (size_t j = 0; j < count; ++j) y[masters[j]] += weights[j] * value;
    return;
  }
  const int32_t *constrained = masters + count;
  const size_t rows = (size_t)bundle.row_count;
  for (size_t j = 0; j + LANES <= count; j += LANES) {
    Vector totals = {0};
    for (size_t row = 0; row < rows; ++row)
      totals += load(weights + row * count + j) * y[constrained[row]];
    scatter_add(y, masters + j, totals);
  }
  for (size_t j = count / LANES * LANES; j < count; ++j) {
    double total = 0;
    for (size_t row = 0; row < rows; ++row) total += weights[row * count + j] * y[constrained[row]];
    y[masters[j]] += total;
  }
}

/* Works through the bundles at the front of `rest` that have `count` masters. */
ALWAYS_INLINE void apply_run(bool transposed, size_t count, RowBundles *rest, double *vector) {
  RowBundles rows = *rest;
  for (; rows.count > 0 && (size_t)rows.bundles->master_count == count; --rows.count) {
    const RowBundle bundle = *rows.bundles++;
    if (transposed) {
      condense_bundle(count, bundle, rows.indices, vector);
    } else {
      expand_bundle(count, bundle, rows.indices, vector);
    }
    rows.indices += count + (count < MIN_BUNDLE_MASTERS ? 1 : (size_t)bundle.row_count);
  }
  *rest = rows;
}

/* The cases are the hanging edges and faces of degrees 1 to 4. */
ALWAYS_INLINE void apply_rows(bool transposed, RowBundles rest, double *vector) {
  while (rest.count > 0) {
    const size_t count = (size_t)rest.bundles->master_count;
    switch (count) {
      case 1:
        apply_run(transposed, 1, &rest, vector);
        break;
      case 2:
        apply_run(transposed, 2, &rest, vector);
        break;
      case 3:
        apply_run(transposed, 3, &rest, vector);
        break;
      case 4:
        apply_run(transposed, 4, &rest, vector);
        break;
      case 5:
        apply_run(transposed, 5, &rest, vector);
        break;
      case 9:
        apply_run(transposed, 9, &rest, vector);
        break;
      case 16:
        apply_run(transposed, 16, &rest, vector);
        break;
      case 25:
        apply_run(transposed, 25, &rest, vector);
        break;
      default:
        apply_run(transposed, count, &rest, vector);
    }
  }
}

static void expand(const RowBundles *rows, double *x) { apply_rows(false, *rows, x); }
static void condense(const RowBundles *rows, double *y) { apply_rows(true, *rows, y); }

#define DEFINE_KERNEL(set) \
  const Kernel kernel_##set = {#set, LANES, apply_cells, apply_blocks, expand, condense}
#define DEFINE_KERNEL_OF(set) DEFINE_KERNEL(set)
DEFINE_KERNEL_OF(KERNEL_SET);
