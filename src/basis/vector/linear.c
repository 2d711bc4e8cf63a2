#include "basis/vector/linear.h"

#define MAX_SIDE 5

/* Nodes along each direction; 1 for the third in 2D. */
typedef struct {
  size_t m[3];
} Extents;

ALWAYS_INLINE bool is_inside(size_t m, size_t i) { return m == 1 || (i > 0 && i + 1 < m); }

/* Block.nodes of an outer node, in closed form: its place, less the inner nodes before it. */
ALWAYS_INLINE size_t outer_node(Extents box, const size_t at[3]) {
  size_t place = 0;
  size_t inner = 0;
  bool within = true;
  UNROLLED for (size_t d = 3; d-- > 0;) {
    const size_t m = box.m[d];
    place = place * m + at[d];
    if (m > 1) inner = inner * (m - 2) + (within && at[d] > 0 ? at[d] - 1 : 0);
    within = within && is_inside(m, at[d]);
  }
  return place - inner;
}

/* Six times A, which has only the entries 1, 2 and 4; or with `b` for its ends, six times B. */
ALWAYS_INLINE void multiply_line(size_t m, const double *b, const Vector *in, Vector *out) {
  const size_t last = m - 1;
  UNROLLED for (size_t i = 1; i < last; ++i) out[i] = 4 * in[i] + in[i - 1] + in[i + 1];
  out[0] = b ? b[0] * in[0] + in[1] + b[1] * in[last] : 2 * in[0] + in[1];
  out[last] = b ? b[0] * in[last] + in[last - 1] + b[1] * in[0] : 2 * in[last] + in[last - 1];
}

/* The term of the faces across direction d. It sets the nodes that no earlier term has. */
ALWAYS_INLINE void add_term(Extents box, size_t d, const Linear *restrict linear,
                            const Vector *restrict in, Vector *restrict out) {
  const size_t u = d == 0 ? 1 : 0;
  const size_t v = d == 2 ? 1 : 2;
  const size_t *m = box.m;
  const double *e = linear->e[d];
  size_t at[3];
  UNROLLED for (size_t side = 0; side < 2; ++side) {
    Vector face[MAX_SIDE][MAX_SIDE];
    UNROLLED for (size_t j = 0; j < m[v]; ++j) {
      Vector row[MAX_SIDE];
      UNROLLED for (size_t i = 0; i < m[u]; ++i) {
        at[u] = i, at[v] = j, at[d] = 0;
        const Vector near = in[outer_node(box, at)];
        at[d] = m[d] - 1;
        row[i] = e[side] * near + e[1 - side] * in[outer_node(box, at)];
      }
      multiply_line(m[u], d > 0 ? linear->b[u] : NULL, row, face[j]);
    }
    UNROLLED for (size_t i = 0; i < m[u]; ++i) {
      Vector column[MAX_SIDE];
      Vector product[MAX_SIDE];
      UNROLLED for (size_t j = 0; j < m[v]; ++j) product[j] = column[j] = face[j][i];
      if (m[v] > 1) multiply_line(m[v], d > 1 ? linear->b[v] : NULL, column, product);
      UNROLLED for (size_t j = 0; j < m[v]; ++j) {
        at[u] = i, at[v] = j, at[d] = side * (m[d] - 1);
        const bool is_first = (d < 1 || is_inside(m[u], i)) && (d < 2 || is_inside(m[v], j));
        if (!is_first) product[j] += out[outer_node(box, at)];
        out[outer_node(box, at)] = product[j];
      }
    }
  }
}

/* A line of two nodes has B = 0, which ends the sum. */
ALWAYS_INLINE void apply_shape(Extents box, const Linear *linear, const Vector *in, Vector *out) {
  add_term(box, 0, linear, in, out);
  if (box.m[0] > 2) add_term(box, 1, linear, in, out);
  if (box.m[0] > 2 && box.m[2] > 1) add_term(box, 2, linear, in, out);
}

#define FOR_EACH_RECTANGLE(X) X(2, 2, 1) X(2, 3, 1) X(3, 3, 1) X(3, 5, 1) X(5, 5, 1)
#define FOR_EACH_BOX(X) X(2, 2, 2) X(2, 2, 3) X(2, 3, 3) X(3, 3, 3) X(3, 3, 5) X(3, 5, 5) X(5, 5, 5)
#define FOR_EACH_SHAPE(X) FOR_EACH_RECTANGLE(X) FOR_EACH_BOX(X)

typedef void (*Product)(const Linear *linear, const Vector *in, Vector *out);

#define DEFINE_PRODUCT(a, b, c)                                                              \
  static void product_##a##_##b##_##c(const Linear *linear, const Vector *in, Vector *out) { \
    apply_shape((Extents){{a, b, c}}, linear, in, out);                                      \
  }
FOR_EACH_SHAPE(DEFINE_PRODUCT)

#define LIST_PRODUCT(a, b, c) [a][b][c] = product_##a##_##b##_##c,
static const Product products[MAX_SIDE + 1][MAX_SIDE + 1][MAX_SIDE + 1] = {
    FOR_EACH_SHAPE(LIST_PRODUCT)};

/* E undoes the factors of six. The last line is the longest. */
Linear find_linear(const Block *block) {
  Linear linear = {0};
  if (block->lines[0]->n > 2 || block->lines[block->dim - 1]->m > MAX_SIDE) return linear;
  linear.multiply =
      products[block_extent(block, 0)][block_extent(block, 1)][block_extent(block, 2)];
  for (size_t d = 0; d < block->dim; ++d)
    for (size_t k = 0; k < 2; ++k) {
      linear.e[d][k] = block->lines[d]->e[k] / (block->dim == 2 ? 6 : 36);
      linear.b[d][k] = block->lines[d]->b_ends[k] * 6;
    }
  return linear;
}
