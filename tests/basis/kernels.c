/* Each function of a kernel against its definition, on seeded random data. */
#include <string.h>

#include "suite.h"

#define LIMIT 1e-13

/* The items of one call fill the kernel's lanes once, and leave one over. */
typedef struct {
  Pool *pool;
  const Kernel *kernel;
  size_t count, width;
} Trial;

/* In [1/2, 3/2). */
static double *random_values(const Trial *trial, size_t count) {
  static uint32_t state = 1;
  double *values = TAKE(trial->pool, double, count);
  for (size_t i = 0; i < count; ++i) values[i] = 0.5 + ldexp(state = state * 69069 + 1, -32);
  return values;
}

static double *copy(const Trial *trial, size_t count, const double *values) {
  return memcpy(TAKE(trial->pool, double, count), values, count * sizeof(double));
}

/* Item k has `size` indices, which fall from k * stride + size - 1. */
static int32_t *list_indices(const Trial *trial, size_t size, size_t stride) {
  int32_t *indices = TAKE(trial->pool, int32_t, trial->count * size);
  for (size_t i = 0; i < trial->count * size; ++i)
    indices[i] = (int32_t)(i / size * stride + size - 1 - i % size);
  return indices;
}

static Workspace workspace(const Trial *trial, size_t items) {
  const size_t size = kernel_scratch_size(trial->kernel, items, trial->width);
  return (Workspace){trial->width, pool_take_filled(trial->pool, size, sizeof(double), 0xff)};
}

/* Entry (i, j) is entries[i * down + j * across]. */
typedef struct {
  const double *entries;
  size_t rows, columns, down, across;
} Matrix;

/* The Kronecker product of a matrix for each direction, times `in`. */
static double *kronecker(const Trial *trial, size_t dim, const Matrix *matrices, double *in) {
  for (size_t d = 0, before = 1; d < dim; before *= matrices[d++].rows) {
    const Matrix a = matrices[d];
    size_t after = 1;
    for (size_t e = d + 1; e < dim; ++e) after *= matrices[e].columns;
    double *out = TAKE_ZEROED(trial->pool, double, before *a.rows *after);
    for (size_t k = 0; k < after; ++k)
      for (size_t i = 0; i < a.rows; ++i)
        for (size_t j = 0; j < a.columns; ++j)
          for (size_t b = 0; b < before; ++b)
            out[(k * a.rows + i) * before + b] +=
                a.entries[i * a.down + j * a.across] * in[(k * a.columns + j) * before + b];
    in = out;
  }
  return in;
}

static double *multiply_cell(const Trial *trial, const CellList *cells, size_t cell, double *u) {
  const size_t n = cells->n;
  const size_t rows = cells->points ? cells->points : n;
  const size_t size = tensor_size(cells->dim, rows);
  const size_t lanes = trial->kernel->lanes;
  const Matrix a = {cells->matrix, rows, n, n, 1};
  const Matrix transposed = {cells->matrix, n, rows, 1, n};
  u = kronecker(trial, cells->dim, (Matrix[]){a, a, a}, u);
  for (size_t q = 0; q < size; ++q)
    u[q] *= cells->factors[cells->points ? (cell / lanes * size + q) * lanes + cell % lanes : cell];
  if (!cells->points) return u;
  return kronecker(trial, cells->dim, (Matrix[]){transposed, transposed, transposed}, u);
}

/* Each cell shares a DoF with the next. */
static void test_cells(const Trial *trial, size_t dim, size_t n, size_t points) {
  const size_t size = tensor_size(dim, n);
  const size_t length = trial->count * size * trial->width;
  const size_t rows = size_max(n, points);
  const CellList cells = {dim,
                          n,
                          points,
                          trial->count,
                          list_indices(trial, size, size - 1),
                          random_values(trial, 2 * trial->kernel->lanes * tensor_size(dim, rows)),
                          random_values(trial, rows * n)};
  const double *x = random_values(trial, length);
  double *y = random_values(trial, length);
  double *expected = copy(trial, length, y);
  double *u = TAKE(trial->pool, double, size);
  for (size_t cell = 0; cell < trial->count; ++cell)
    for (size_t field = 0; field < trial->width; ++field) {
      const int32_t *dofs = cells.dofs + cell * size;
      for (size_t i = 0; i < size; ++i) u[i] = x[(size_t)dofs[i] * trial->width + field];
      const double *product = multiply_cell(trial, &cells, cell, u);
      for (size_t i = 0; i < size; ++i)
        expected[(size_t)dofs[i] * trial->width + field] += product[i];
    }
  trial->kernel->cells(&cells, workspace(trial, cells_scratch_items(&cells)), x, y);
  expect_within(distance(length, y, expected), LIMIT,
                "%zuD cells of %zu nodes, %zu points, %zu fields", dim, n, points, trial->width);
  pool_empty(trial->pool);
}

/* The values at the nodes of all blocks: the outer ones, and after them the inner ones. */
static size_t place_of(const BlockList *blocks, size_t b, size_t node) {
  const size_t outer_count = blocks->block->outer_count;
  return node < outer_count ? (size_t)blocks->dofs[b * outer_count + node]
                            : (size_t)blocks->inner[b] + node - outer_count;
}

/* The whole mass matrix of the blocks, times x. */
static double *multiply_blocks(const Trial *trial, const BlockList *blocks, const double *x) {
  const Block *block = blocks->block;
  double assembled[3][MAX_LATTICE * MAX_LATTICE];
  Matrix matrices[3];
  for (size_t d = 0; d < block->dim; ++d) {
    const Line *line = block->lines[d];
    line_assemble(line->n, line->cell, line->m, assembled[d]);
    matrices[d] = (Matrix){assembled[d], line->m, line->m, line->m, 1};
  }
  double *y = TAKE(trial->pool, double, blocks->count * block->size);
  double *u = TAKE(trial->pool, double, block->size);
  for (size_t b = 0; b < blocks->count; ++b) {
    for (size_t i = 0; i < block->size; ++i) u[block->places[i]] = x[place_of(blocks, b, i)];
    const double *product = kronecker(trial, block->dim, matrices, u);
    for (size_t i = 0; i < block->size; ++i)
      y[place_of(blocks, b, i)] = blocks->volumes[b] * product[block->places[i]];
  }
  return y;
}

/* Block Gaussian elimination. For f = M x, `eliminate` leaves the Schur complement times the outer
 * part of x, and `substitute` then gives the inner part. */
static double block_error(const Trial *trial, const BlockList *blocks) {
  const size_t width = trial->width;
  const size_t length = blocks->count * blocks->block->size;
  const size_t outer = blocks->count * blocks->block->outer_count;
  const Workspace work = workspace(trial, blocks_scratch_items(blocks));
  double *wide = TAKE(trial->pool, double, outer *width);
  double *expected = TAKE(trial->pool, double, outer *width);
  double error = 0;
  for (size_t field = 0; field < width; ++field) {
    const double *x = random_values(trial, length);
    double *f = multiply_blocks(trial, blocks, x);
    trial->kernel->eliminate(blocks, work.scratch, f, f);
    trial->kernel->substitute(blocks, work.scratch, x, f);
    error += distance(length - outer, f + outer, x + outer);
    for (size_t i = 0; i < outer; ++i) {
      wide[i * width + field] = x[i];
      expected[i * width + field] = f[i];
    }
  }
  double *y = TAKE_ZEROED(trial->pool, double, outer *width);
  trial->kernel->blocks(blocks, work, wide, y);
  return error + distance(outer * width, y, expected);
}

/* The first `short_sides` have half as many cells as the others, which have 2^depth. */
static void test_blocks(const Trial *trial, size_t dim, size_t degree, size_t depth,
                        size_t short_sides) {
  const Basis *basis = basis_create_lobatto(trial->pool, dim, degree);
  const Line *lines[3];
  for (size_t d = 0; d < 3; ++d)
    lines[d] = line_create(trial->pool, basis, depth - (d < short_sides));
  const Block *block = block_create(trial->pool, dim, lines);
  const size_t outer_count = block->outer_count;
  int32_t *inner = TAKE(trial->pool, int32_t, trial->count);
  for (size_t b = 0; b < trial->count; ++b)
    inner[b] = (int32_t)(trial->count * outer_count + b * (block->size - outer_count));
  const BlockList blocks = {block, trial->count, list_indices(trial, outer_count, outer_count),
                            inner, random_values(trial, trial->count)};
  expect_within(block_error(trial, &blocks), LIMIT,
                "%zuD blocks of Q%zu, depth %zu, %zu short sides, %zu fields", dim, degree, depth,
                short_sides, trial->width);
  pool_empty(trial->pool);
}

static void test_bundles(const Trial *trial, size_t masters, size_t rows) {
  const size_t width = trial->width;
  const size_t size = masters + rows;
  const size_t length = trial->count * size * width;
  const BundleList bundles = {trial->count, masters, rows, random_values(trial, rows * masters),
                              list_indices(trial, size, size)};
  double *x = random_values(trial, length);
  double *y = copy(trial, length, x);
  double *expanded = copy(trial, length, x);
  double *condensed = copy(trial, length, x);
  for (const int32_t *at = bundles.indices; at < bundles.indices + trial->count * size; at += size)
    for (size_t k = 0; k < rows * width; ++k) {
      const size_t row = (size_t)at[masters + k / width] * width + k % width;
      expanded[row] = 0;
      for (size_t j = 0; j < masters; ++j) {
        const size_t master = (size_t)at[j] * width + k % width;
        expanded[row] += bundles.weights[k / width * masters + j] * x[master];
        condensed[master] += bundles.weights[k / width * masters + j] * x[row];
      }
    }
  const Workspace work = workspace(trial, bundles_scratch_items(&bundles));
  trial->kernel->expand(&bundles, work, x);
  trial->kernel->condense(&bundles, work, y);
  expect_within(distance(length, x, expanded) + distance(length, y, condensed), LIMIT,
                "bundles of %zu masters, %zu rows, %zu fields", masters, rows, width);
  pool_empty(trial->pool);
}

/* Degree 5 is the first that has no code of its own. */
static void test_elements(const Trial *trial, size_t dim) {
  for (size_t degree = 1; degree <= 5; ++degree) {
    test_cells(trial, dim, degree + 1, 0);
    for (size_t more = 1; more <= 4; ++more) test_cells(trial, dim, degree + 1, degree + more);
    for (size_t depth = 0; degree << depth < MAX_LATTICE; ++depth)
      for (size_t short_sides = 0; short_sides < (depth ? dim : 1); ++short_sides)
        test_blocks(trial, dim, degree, depth, short_sides);
  }
}

void test_kernel(Pool *pool, const Kernel *kernel) {
  for (size_t width = 1; width <= MAX_WIDTH; ++width) {
    const Trial trial = {pool, kernel, kernel->lanes + 1, width};
    test_elements(&trial, 2);
    if (width <= 2) test_elements(&trial, 3);
    for (size_t masters = 1; masters <= 5; ++masters)
      for (size_t rows = 1; rows <= 5; ++rows) test_bundles(&trial, masters, rows);
    test_bundles(&trial, 25, 36);
  }
}
