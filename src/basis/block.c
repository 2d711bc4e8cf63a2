#include "basis/block.h"

#include <string.h>

void block_assemble(size_t n, const double *matrix, size_t m, double *assembled) {
  memset(assembled, 0, m * m * sizeof(double));
  for (size_t first = 0; first + 1 < m; first += n - 1)
    for (size_t i = 0; i < n; ++i)
      for (size_t j = 0; j < n; ++j) assembled[(first + i) * m + first + j] += matrix[i * n + j];
}

/* Gauss-Jordan steps on the inner nodes alone, which A's definiteness allows without pivoting. They
 * leave A[I, I]^-1 inside, E at the corners, and -A[ends, I] A[I, I]^-1 in the end rows. */
static void eliminate_inner(size_t m, double *a) {
  for (size_t k = 1; k + 1 < m; ++k) {
    const double inverse = 1 / a[k * m + k];
    a[k * m + k] = 1;
    for (size_t j = 0; j < m; ++j) a[k * m + j] *= inverse;
    for (size_t i = 0; i < m; ++i) {
      if (i == k) continue;
      const double factor = a[i * m + k];
      a[i * m + k] = 0;
      for (size_t j = 0; j < m; ++j) a[i * m + j] -= factor * a[k * m + j];
    }
  }
}

static bool is_end(size_t m, size_t i) { return i == 0 || i + 1 == m; }

static void fill_matrices(const Basis *basis, BlockType *type) {
  const size_t m = type->m;
  double swept[MAX_LATTICE * MAX_LATTICE];
  block_assemble(basis->n, basis->mass, m, type->mass);
  memcpy(swept, type->mass, m * m * sizeof(double));
  eliminate_inner(m, swept);
  for (size_t i = 0; i < m; ++i)
    for (size_t j = 0; j < m; ++j) {
      const size_t at = i * m + j;
      type->mass[m * m + at] = type->mass[at] - (is_end(m, i) && is_end(m, j) ? swept[at] : 0);
      type->inner_inverse[at] = is_end(m, i) || is_end(m, j) ? 0 : swept[at];
      type->lift[at] = is_end(m, j) ? 0 : is_end(m, i) ? -swept[at] : i == j;
      type->extension[j * m + i] = type->lift[at];
    }
}

static void list_inner(size_t dim, BlockType *type) {
  const size_t m = type->m;
  for (size_t k = dim == 2 ? 0 : 1; k < (dim == 2 ? 1 : m - 1); ++k)
    for (size_t j = 1; j + 1 < m; ++j)
      for (size_t i = 1; i + 1 < m; ++i)
        type->inner[type->inner_count++] = type->entries[i + m * (j + m * k)];
}

static void link_entries(const Basis *basis, size_t depth, BlockType *type) {
  const size_t dim = basis->dim;
  const size_t n = basis->n;
  memset(type->entries, 0xff, type->size * sizeof(int32_t));
  for (size_t cell = 0, entry = 0; cell < type->cell_count; ++cell) {
    size_t corner = 0;
    for (size_t bit = 0; bit < depth; ++bit)
      for (size_t d = 0, stride = n - 1; d < dim; ++d, stride *= type->m)
        corner += ((cell >> (bit * dim + d) & 1) << bit) * stride;
    const size_t first = entry;
    for (size_t k = 0; k < (dim == 2 ? 1 : n); ++k)
      for (size_t j = 0; j < n; ++j)
        for (size_t i = 0; i < n; ++i, ++entry) {
          const size_t node = corner + i + type->m * (j + type->m * k);
          type->integrals[node] += basis->integrals[entry - first];
          if (type->entries[node] < 0) {
            type->entries[node] = (int32_t)entry;
            continue;
          }
          type->twins[2 * type->twin_count] = type->entries[node];
          type->twins[2 * type->twin_count++ + 1] = (int32_t)entry;
        }
  }
}

const BlockType *block_type_create(Pool *pool, const Basis *basis, size_t depth) {
  const size_t m = ((basis->n - 1) << depth) + 1;
  const size_t size = tensor_size(basis->dim, m);
  const size_t cell_count = (size_t)1 << (depth * basis->dim);
  BlockType *type = TAKE(pool, BlockType, 1);
  double *reals = TAKE_ZEROED(pool, double, 5 * m * m + 2 * size);
  int32_t *indices = TAKE(pool, int32_t, 2 * cell_count * basis->size);
  if (!indices) return NULL;
  *type = (BlockType){.cell_count = cell_count,
                      .m = m,
                      .size = size,
                      .mass = reals,
                      .inner_inverse = reals + 2 * m * m,
                      .lift = reals + 3 * m * m,
                      .extension = reals + 4 * m * m,
                      .integrals = reals + 5 * m * m,
                      .diagonal = reals + 5 * m * m + size,
                      .entries = indices,
                      .inner = indices + size,
                      .twins = indices + 2 * size};
  fill_matrices(basis, type);
  link_entries(basis, depth, type);
  list_inner(basis->dim, type);
  double line[MAX_LATTICE];
  for (size_t i = 0; i < m; ++i) line[i] = type->mass[i * m + i];
  tensor_outer(basis->dim, m, line, type->diagonal);
  return type;
}
