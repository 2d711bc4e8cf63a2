/* The Schur complement of a block, face pair by face pair. */
#include "basis/vector/linear.h"

/* One term of the sum, on a face of `rows` lines of `columns` nodes. */
typedef struct {
  const uint16_t *nodes; /* see Block.faces */
  size_t rows, columns;
  const double *e;
  const Line *along[2];
  const double *ends[2]; /* which make those lines A or B */
} Term;

/* The vector that an entry of Block.faces stands for. */
#define NODE(values, entry) (*(Vector *)((char *)(values) + (entry)*LANES))

/* A line's matrix, where the compiler can keep it in registers. */
typedef struct {
  double cell[MAX_MATRIX], ends[4], joint;
} Band;

ALWAYS_INLINE void load_band(size_t n, const Term *term, size_t which, Band *band) {
  const double *cell = term->along[which]->cell;
  for (size_t i = 0; i < n * n; ++i) band->cell[i] = cell[i];
  for (size_t i = 0; i < 4; ++i) band->ends[i] = term->ends[which][i];
  band->joint = cell[0] + cell[n * n - 1];
}

/* Entry r of the product, where that is node i of the cell that begins at node r - i. */
ALWAYS_INLINE Vector band_row(size_t n, size_t m, const Band *band, size_t r, const Vector *in) {
  const size_t p = n - 1;
  const size_t i = r + 1 == m ? p : r % p;
  const double *row = band->cell + i * n;
  const bool is_end = r == 0 || r + 1 == m;
  Vector total = (is_end ? band->ends[r ? 3 : 0] : i == 0 ? band->joint : row[i]) * in[r];
  if (is_end) total += band->ends[r ? 2 : 1] * in[m - 1 - r];
  UNROLLED for (size_t j = 0; j < n; ++j) {
    const size_t column = r - i + j;
    if (j != i && !(is_end && column == m - 1 - r)) total += row[j] * in[column];
    if (i == 0 && r > 0 && j < p) total += band->cell[p * n + j] * in[r - p + j];
  }
  return total;
}

/* E across the block, and then the first line. Leaves [row][column][side]. */
ALWAYS_INLINE void sweep_rows(size_t n, size_t m, const Term *term, const Vector *restrict in,
                              Vector *restrict faces) {
  Band band;
  load_band(n, term, 0, &band);
  const double e[4] = {term->e[0], term->e[1], term->e[2], term->e[3]};
  const uint16_t *nodes = term->nodes;
  const size_t rows = term->rows;
  for (size_t row = 0; row < rows; ++row, nodes += 2 * m, faces += 2 * m) {
    Vector sides[2][MAX_LATTICE];
    UNROLLED for (size_t i = 0; i < m; ++i) {
      const Vector near = NODE(in, nodes[2 * i]);
      const Vector far = NODE(in, nodes[2 * i + 1]);
      sides[0][i] = e[0] * near + e[1] * far;
      sides[1][i] = e[2] * near + e[3] * far;
    }
    UNROLLED for (size_t i = 0; i < m; ++i) faces[2 * i] = band_row(n, m, &band, i, sides[0]);
    UNROLLED for (size_t i = 0; i < m; ++i) faces[2 * i + 1] = band_row(n, m, &band, i, sides[1]);
  }
}

ALWAYS_INLINE void sweep_columns(size_t n, size_t m, const Term *term, const Vector *restrict faces,
                                 Vector *restrict out) {
  Band band;
  load_band(n, term, 1, &band);
  const uint16_t *nodes = term->nodes;
  const size_t step = 2 * term->columns;
  for (size_t column = 0; column < step; ++column) {
    Vector line[MAX_LATTICE];
    UNROLLED for (size_t j = 0; j < m; ++j) line[j] = faces[j * step + column];
    UNROLLED for (size_t j = 0; j < m; ++j) NODE(out, nodes[j * step + column]) +=
        band_row(n, m, &band, j, line);
  }
}

typedef void (*Sweep)(const Term *term, const Vector *in, Vector *out);

/* Degrees 1 to 4 have code for each length of line, but for those that linear.c alone has. */
#define FOR_EACH_LINE(X) \
  X(2, 5)                \
  X(2, 9)                \
  X(2, 17) X(3, 3) X(3, 5) X(3, 9) X(3, 17) X(4, 4) X(4, 7) X(4, 13) X(5, 5) X(5, 9) X(5, 17)

#define DEFINE_SWEEPS(n, m)                                                        \
  static void rows_##n##_##m(const Term *term, const Vector *in, Vector *out) {    \
    sweep_rows(n, m, term, in, out);                                               \
  }                                                                                \
  static void columns_##n##_##m(const Term *term, const Vector *in, Vector *out) { \
    sweep_columns(n, m, term, in, out);                                            \
  }
FOR_EACH_LINE(DEFINE_SWEEPS)

#define LIST_SWEEPS(n, m) [n][m] = {rows_##n##_##m, columns_##n##_##m},
static const Sweep sweeps[6][MAX_LATTICE + 1][2] = {FOR_EACH_LINE(LIST_SWEEPS)};

/* The other degrees: a line's matrix, in place on values `step` apart. */
static void sweep_any(const Term *term, size_t which, size_t step, Vector *values) {
  const Line *line = term->along[which];
  const double *ends = term->ends[which];
  const size_t n = line->n;
  const size_t last = line->m - 1;
  Vector in[MAX_LATTICE];
  for (size_t i = 0; i <= last; ++i) {
    in[i] = values[i * step];
    values[i * step] = (Vector){0};
  }
  for (size_t side = 0; side < 2; ++side)
    for (size_t k = 2 * side; k < 2 * side + 2; ++k)
      values[side * last * step] += (ends[k] - line->a_ends[k]) * in[k % 2 * last];
  for (size_t first = 0; first < last; first += n - 1)
    for (size_t i = 0; i < n; ++i) {
      Vector total = values[(first + i) * step];
      for (size_t j = 0; j < n; ++j) total += line->cell[i * n + j] * in[first + j];
      values[(first + i) * step] = total;
    }
}

static void rows_any(const Term *term, const Vector *in, Vector *faces) {
  const size_t step = 2 * term->columns;
  for (size_t k = 0; k < term->rows * step; ++k)
    faces[k] = term->e[k % 2 * 2] * NODE(in, term->nodes[k / 2 * 2]) +
               term->e[k % 2 * 2 + 1] * NODE(in, term->nodes[k / 2 * 2 + 1]);
  for (size_t k = 0; k < 2 * term->rows; ++k) sweep_any(term, 0, 2, faces + k / 2 * step + k % 2);
  for (size_t k = 0; term->rows > 1 && k < step; ++k) sweep_any(term, 1, step, faces + k);
}

static void add_faces(const Term *term, const Vector *faces, Vector *out) {
  const uint16_t *nodes = term->nodes;
  const size_t count = 2 * term->rows * term->columns;
  for (size_t k = 0; k < count; ++k) NODE(out, nodes[k]) += faces[k];
}

static void list_terms(const Block *block, Term terms[3], Sweep steps[3][2]) {
  for (size_t d = 0; d < block->dim; ++d) {
    const Line *u = block->lines[d == 0 ? 1 : 0];
    const Line *v = block->lines[d == 2 ? 1 : 2];
    terms[d] = (Term){block->faces[d],
                      block->dim == 3 ? v->m : 1,
                      u->m,
                      block->lines[d]->e,
                      {u, v},
                      {d > 0 ? u->b_ends : u->a_ends, d > 1 ? v->b_ends : v->a_ends}};
    steps[d][0] = u->n <= 5 ? sweeps[u->n][u->m][0] : rows_any;
    steps[d][1] = u->n <= 5 && block->dim == 3 ? sweeps[v->n][v->m][1] : add_faces;
  }
}

/* How one shape of block is multiplied. */
typedef struct {
  size_t nodes, dim;
  Linear linear;
  Term terms[3];
  Sweep steps[3][2];
} Plan;

/* `out` is followed by room for a pair of faces. */
ALWAYS_INLINE void multiply(const Plan *plan, const Vector *in, Vector *out) {
  if (plan->linear.multiply) {
    plan->linear.multiply(&plan->linear, in, out);
    return;
  }
  Vector *faces = out + plan->nodes;
  memset(out, 0, plan->nodes * sizeof(Vector));
  for (size_t t = 0; t < plan->dim; ++t) {
    plan->steps[t][0](&plan->terms[t], in, faces);
    plan->steps[t][1](&plan->terms[t], faces, out);
  }
}

/* In place, through `room`. Two copies cost less than a stride in every sweep. */
static void multiply_wide(const Plan *plan, size_t width, Vector *values, Vector *room) {
  const size_t nodes = plan->nodes;
  for (size_t k = 0; k < width; ++k) {
    _Pragma("GCC unroll 4") for (size_t i = 0; i < nodes; ++i) room[i] = values[i * width + k];
    multiply(plan, room, room + nodes);
    _Pragma("GCC unroll 4") for (size_t i = 0; i < nodes; ++i) values[i * width + k] =
        room[nodes + i];
  }
}

void apply_blocks(const BlockList *blocks, Workspace work, const double *x, double *y) {
  const size_t nodes = blocks->block->outer_count;
  Plan plan = {nodes, blocks->block->dim, .linear = find_linear(blocks->block)};
  if (!plan.linear.multiply) list_terms(blocks->block, plan.terms, plan.steps);
  Vector *in = (Vector *)work.scratch;
  Vector *room = in + nodes * work.width;
  for (size_t first = 0; first < blocks->count; first += LANES) {
    const Batch batch = {blocks->dofs + first * nodes, items_left(first, blocks->count), nodes,
                         nodes, work.width};
    gather(&batch, x, in);
    if (work.width == 1) {
      multiply(&plan, in, room);
    } else {
      multiply_wide(&plan, work.width, in, room);
    }
    scatter_add(&batch, blocks->volumes + first, work.width == 1 ? room : in, y);
  }
}
