#include "basis/block.h"

#include <string.h>

void line_assemble(size_t n, const double *cell, size_t m, double *assembled) {
  memset(assembled, 0, m * m * sizeof(double));
  for (size_t first = 0; first + 1 < m; first += n - 1)
    for (size_t i = 0; i < n; ++i)
      for (size_t j = 0; j < n; ++j) assembled[(first + i) * m + first + j] += cell[i * n + j];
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

const Line *line_create(Pool *pool, const Basis *basis, size_t depth) {
  const size_t n = basis->n;
  const size_t m = line_nodes(basis, depth);
  Line *line = TAKE_ZEROED(pool, Line, 1);
  if (!line) return NULL;
  line->n = n;
  line->m = m;
  line->cell = basis->mass;
  double a[MAX_LATTICE * MAX_LATTICE];
  double swept[MAX_LATTICE * MAX_LATTICE];
  line_assemble(n, basis->mass, m, a);
  line_assemble(n, basis->mass, m, swept);
  eliminate_inner(m, swept);
  for (size_t k = 0; k < 4; ++k) {
    const size_t at = (k / 2 * m + k % 2) * (m - 1);
    line->a_ends[k] = a[at];
    line->e[k] = swept[at];
    line->b_ends[k] = a[at] - swept[at];
  }
  for (size_t i = 1; i + 1 < m; ++i) {
    line->lift[0][i] = -swept[i];
    line->lift[1][i] = -swept[(m - 1) * m + i];
    memcpy(line->inner_inverse + (i - 1) * (m - 2), swept + i * m + 1, (m - 2) * sizeof(double));
  }
  for (size_t i = 0; i < m; ++i) line->diagonal[i] = a[i * m + i];
  for (size_t first = 0; first + 1 < m; first += n - 1)
    for (size_t i = 0; i < n; ++i) line->integrals[first + i] += basis->line_integrals[i];
  return line;
}

static bool is_end(size_t m, size_t i) { return m > 1 && (i == 0 || i + 1 == m); }

static void number_nodes(Block *block) {
  const size_t m[3] = {block_extent(block, 0), block_extent(block, 1), block_extent(block, 2)};
  const Line *const *lines = block->lines;
  size_t next[2] = {block->outer_count, 0}; /* of the inner nodes, and of the outer */
  for (size_t k = 0, place = 0; k < m[2]; ++k)
    for (size_t j = 0; j < m[1]; ++j) {
      const bool outer = is_end(m[1], j) || is_end(m[2], k);
      const double integral = lines[1]->integrals[j] * (m[2] > 1 ? lines[2]->integrals[k] : 1);
      const double diagonal = lines[1]->diagonal[j] * (m[2] > 1 ? lines[2]->diagonal[k] : 1);
      for (size_t i = 0; i < m[0]; ++i, ++place) {
        const size_t node = next[outer || is_end(m[0], i)]++;
        block->nodes[place] = (uint16_t)node;
        block->places[node] = (uint16_t)place;
        block->integrals[node] = lines[0]->integrals[i] * integral;
        block->diagonal[node] = lines[0]->diagonal[i] * diagonal;
      }
    }
}

static void list_faces(Block *block, uint16_t *next) {
  const size_t m[3] = {block_extent(block, 0), block_extent(block, 1), block_extent(block, 2)};
  const size_t strides[3] = {1, m[0], m[0] * m[1]};
  for (size_t d = 0; d < block->dim; ++d) {
    const size_t u = d == 0 ? 1 : 0;
    const size_t v = d == 2 ? 1 : 2;
    block->faces[d] = next;
    for (size_t j = 0; j < m[v]; ++j)
      for (size_t i = 0; i < m[u]; ++i)
        for (size_t side = 0; side < 2; ++side) {
          const size_t place = i * strides[u] + j * strides[v] + side * (m[d] - 1) * strides[d];
          *next++ = (uint16_t)(block->nodes[place] * sizeof(double));
        }
  }
}

const Block *block_create(Pool *pool, size_t dim, const Line *const lines[3]) {
  size_t size = 1;
  size_t inner_count = 1;
  size_t face_count = 0;
  for (size_t d = 0; d < dim; ++d) {
    face_count = face_count * lines[d]->m + 2 * size;
    size *= lines[d]->m;
    inner_count *= lines[d]->m - 2;
  }
  Block *block = TAKE(pool, Block, 1);
  double *reals = TAKE(pool, double, 3 * size);
  uint16_t *indices = TAKE(pool, uint16_t, 2 * size + face_count);
  if (!indices) return NULL;
  *block = (Block){.dim = dim,
                   .size = size,
                   .outer_count = size - inner_count,
                   .lines = {lines[0], lines[1], lines[dim - 1]},
                   .places = indices,
                   .nodes = indices + size,
                   .integrals = reals,
                   .diagonal = reals + size,
                   .inverse_diagonal = reals + 2 * size};
  number_nodes(block);
  for (size_t node = 0; node < size; ++node)
    block->inverse_diagonal[node] = 1 / block->diagonal[node];
  list_faces(block, indices + 2 * size);
  return block;
}
