/* The kernel as its definition reads: one item and one field at a time. */
#include "basis/kernel.h"

static void apply_whole(const CellList *cells, size_t cell, double *local, double *scratch) {
  const size_t n = cells->n;
  const size_t points = cells->points;
  for (size_t q = 0; q < (points ? points : n); ++q)
    scratch[q] = dot(n, cells->matrix + q * n, local);
  for (size_t i = 0; i < n; ++i) {
    local[i] = points ? 0 : scratch[i] * (cells->factors ? cells->factors[cell] : 1);
    for (size_t q = 0; q < points; ++q)
      local[i] += cells->matrix[q * n + i] * cells->factors[cell * points + q] * scratch[q];
  }
}

static void apply_cell(const CellList *cells, size_t cell, double *local, double *scratch) {
  const size_t dim = cells->dim;
  const size_t n = cells->n;
  const size_t points = cells->points;
  if (points == 0) {
    tensor_apply_plainly(tensor_power(dim, n, n, cells->matrix), local, local, scratch);
    for (size_t i = 0; cells->factors && i < tensor_size(dim, n); ++i)
      local[i] *= cells->factors[cell];
    return;
  }
  double transposed[MAX_NODES * OCTKEEP_MAX_QUADRATURE_POINTS];
  for (size_t q = 0; q < points; ++q)
    for (size_t i = 0; i < n; ++i) transposed[i * points + q] = cells->matrix[q * n + i];
  const size_t point_count = tensor_size(dim, points);
  tensor_apply_plainly(tensor_power(dim, points, n, cells->matrix), local, local, scratch);
  for (size_t q = 0; q < point_count; ++q) local[q] *= cells->factors[cell * point_count + q];
  tensor_apply_plainly(tensor_power(dim, n, points, transposed), local, local, scratch);
}

static void apply_cells(const CellList *cells, Workspace work, const double *x, double *y) {
  const size_t size = tensor_size(cells->dim, cells->n);
  double *local = work.scratch;
  for (size_t cell = 0; cell < cells->count; ++cell)
    for (size_t field = 0; field < work.width; ++field) {
      const int32_t *dofs = cells->dofs + cell * size;
      for (size_t i = 0; i < size; ++i) local[i] = x[(size_t)dofs[i] * work.width + field];
      (cells->dim == 1 ? apply_whole : apply_cell)(
          cells, cell, local, local + size_max(size, tensor_size(cells->dim, cells->points)));
      for (size_t i = 0; i < size; ++i) y[(size_t)dofs[i] * work.width + field] += local[i];
    }
}

typedef enum { MASS, INNER_INVERSE } Factor;

/* Multiplies a lattice by M, or by M_II^-1 padded with zeros, for cells of volume 1. */
static void multiply(const Block *block, Factor factor, double *lattice) {
  for (size_t d = 0, step = 1; d < block->dim; step *= block->lines[d++]->m) {
    const Line *line = block->lines[d];
    const size_t m = line->m;
    double matrix[MAX_LATTICE * MAX_LATTICE] = {0};
    if (factor == MASS) line_assemble(line->n, line->cell, m, matrix);
    for (size_t k = 0; factor == INNER_INVERSE && k < (m - 2) * (m - 2); ++k)
      matrix[(k / (m - 2) + 1) * m + k % (m - 2) + 1] = line->inner_inverse[k];
    for (size_t k = 0; k < block->size / m; ++k) {
      double *values = lattice + k / step * step * m + k % step;
      double in[MAX_LATTICE];
      for (size_t i = 0; i < m; ++i) in[i] = values[i * step];
      for (size_t i = 0; i < m; ++i) values[i * step] = dot(m, matrix + i * m, in);
    }
  }
}

/* Puts a block's outer values on a lattice of zeros. */
static void load_outer(const BlockList *blocks, size_t b, const double *x, size_t width,
                       double *lattice) {
  const Block *block = blocks->block;
  const int32_t *dofs = blocks->dofs + b * block->outer_count;
  for (size_t i = 0; i < block->size; ++i)
    lattice[block->places[i]] = i < block->outer_count ? x[(size_t)dofs[i] * width] : 0;
}

static void add_outer(const BlockList *blocks, size_t b, double factor, const double *lattice,
                      size_t width, double *y) {
  const Block *block = blocks->block;
  const int32_t *dofs = blocks->dofs + b * block->outer_count;
  for (size_t i = 0; i < block->outer_count; ++i)
    y[(size_t)dofs[i] * width] += factor * lattice[block->places[i]];
}

/* M_OO - M_OI M_II^-1 M_IO */
static void apply_blocks(const BlockList *blocks, Workspace work, const double *x, double *y) {
  for (size_t b = 0; b < blocks->count; ++b)
    for (size_t field = 0; field < work.width; ++field) {
      load_outer(blocks, b, x + field, work.width, work.scratch);
      multiply(blocks->block, MASS, work.scratch);
      add_outer(blocks, b, blocks->volumes[b], work.scratch, work.width, y + field);
      multiply(blocks->block, INNER_INVERSE, work.scratch);
      multiply(blocks->block, MASS, work.scratch);
      add_outer(blocks, b, -blocks->volumes[b], work.scratch, work.width, y + field);
    }
}

static void eliminate(const BlockList *blocks, double *lattice, double *inner, double *outer) {
  const Block *block = blocks->block;
  for (size_t b = 0; b < blocks->count; ++b) {
    double *own = inner + blocks->inner[b];
    for (size_t i = 0; i < block->size; ++i)
      lattice[block->places[i]] = i < block->outer_count ? 0 : own[i - block->outer_count];
    multiply(block, INNER_INVERSE, lattice);
    for (size_t i = block->outer_count; i < block->size; ++i)
      own[i - block->outer_count] = lattice[block->places[i]] / blocks->volumes[b];
    multiply(block, MASS, lattice);
    add_outer(blocks, b, -1, lattice, 1, outer);
  }
}

static void substitute(const BlockList *blocks, double *lattice, const double *outer,
                       double *inner) {
  const Block *block = blocks->block;
  for (size_t b = 0; b < blocks->count; ++b) {
    double *own = inner + blocks->inner[b];
    load_outer(blocks, b, outer, 1, lattice);
    multiply(block, MASS, lattice);
    multiply(block, INNER_INVERSE, lattice);
    for (size_t i = block->outer_count; i < block->size; ++i)
      own[i - block->outer_count] -= lattice[block->places[i]];
  }
}

static void apply_bundles(bool transposed, const BundleList *bundles, size_t width,
                          double *vector) {
  const size_t masters = bundles->master_count;
  const int32_t *at = bundles->indices;
  for (size_t b = 0; b < bundles->count; ++b, at += masters + bundles->row_count)
    for (size_t row = 0; row < bundles->row_count; ++row)
      for (size_t field = 0; field < width; ++field) {
        double *constrained = &vector[(size_t)at[masters + row] * width + field];
        if (!transposed) *constrained = 0;
        for (size_t j = 0; j < masters; ++j) {
          double *master = &vector[(size_t)at[j] * width + field];
          const double weight = bundles->weights[row * masters + j];
          *(transposed ? master : constrained) += weight * *(transposed ? constrained : master);
        }
      }
}

static void expand(const BundleList *bundles, Workspace work, double *x) {
  apply_bundles(false, bundles, work.width, x);
}

static void condense(const BundleList *bundles, Workspace work, double *y) {
  apply_bundles(true, bundles, work.width, y);
}

const Kernel kernel_reference = {"reference", 1,          apply_cells, apply_blocks,
                                 eliminate,   substitute, expand,      condense};
