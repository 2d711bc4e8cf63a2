/* The inner nodes of blocks, before and after the solve. */
#include "basis/vector/lanes.h"

/* The lines of a lattice in direction d. In the directions after d, they are inner ones. */
typedef struct {
  const Line *line;
  size_t step;               /* along a line */
  size_t first;              /* the start of the first line */
  size_t counts[2], gaps[2]; /* of the lines, in the two other directions */
} Lines;

static Lines list_lines(const Block *block, size_t d, bool all_inner) {
  const size_t m[3] = {block_extent(block, 0), block_extent(block, 1), block_extent(block, 2)};
  const size_t strides[3] = {1, m[0], m[0] * m[1]};
  Lines lines = {.line = block->lines[d], .step = strides[d]};
  for (size_t k = 0; k < 2; ++k) {
    const size_t other = k + (k >= d);
    const size_t margin = other < block->dim && (all_inner || other > d);
    lines.first += margin * strides[other];
    lines.counts[k] = m[other] - 2 * margin;
    lines.gaps[k] = strides[other];
  }
  return lines;
}

ALWAYS_INLINE void for_each_line(Lines lines, Vector *lattice,
                                 void (*work)(const Line *line, size_t step, Vector *values)) {
  for (size_t j = 0; j < lines.counts[1]; ++j)
    for (size_t i = 0; i < lines.counts[0]; ++i)
      work(lines.line, lines.step, lattice + lines.first + i * lines.gaps[0] + j * lines.gaps[1]);
}

static inline void lift_to_ends(const Line *line, size_t step, Vector *values) {
  const size_t last = line->m - 1;
  Vector ends[2] = {{0}, {0}};
  for (size_t i = 1; i < last; ++i) {
    ends[0] += line->lift[0][i] * values[i * step];
    ends[1] += line->lift[1][i] * values[i * step];
  }
  values[0] = ends[0];
  values[last * step] = ends[1];
}

static inline void extend_from_ends(const Line *line, size_t step, Vector *values) {
  const size_t last = line->m - 1;
  const Vector ends[2] = {values[0], values[last * step]};
  for (size_t i = 1; i < last; ++i)
    values[i * step] += line->lift[0][i] * ends[0] + line->lift[1][i] * ends[1];
}

static inline void invert_inside(const Line *line, size_t step, Vector *values) {
  const size_t count = line->m - 2;
  Vector in[MAX_LATTICE];
  for (size_t i = 0; i < count; ++i) in[i] = values[(i + 1) * step];
  for (size_t i = 0; i < count; ++i) {
    Vector total = {0};
    for (size_t j = 0; j < count; ++j) total += line->inner_inverse[i * count + j] * in[j];
    values[(i + 1) * step] = total;
  }
}

static void eliminate_batch(const BlockList *blocks, const size_t *chosen, size_t count,
                            Vector *lattice, double *inner, double *outer) {
  const Block *block = blocks->block;
  const size_t outer_count = block->outer_count;
  const size_t inner_count = block->size - outer_count;
  const uint16_t *inside = block->places + outer_count;
  if (count < LANES) memset(lattice, 0, block->size * sizeof(Vector));
  for (size_t lane = 0; lane < count; ++lane) {
    const double *from = inner + blocks->inner[chosen[lane]];
    for (size_t i = 0; i < inner_count; ++i) lattice[inside[i]][lane] = from[i];
  }
  for (size_t d = 0; d < block->dim; ++d)
    for_each_line(list_lines(block, d, false), lattice, lift_to_ends);
  for (size_t d = 0; d < block->dim; ++d)
    for_each_line(list_lines(block, d, true), lattice, invert_inside);
  for (size_t lane = 0; lane < count; ++lane) {
    const int32_t *dofs = blocks->dofs + chosen[lane] * outer_count;
    for (size_t i = 0; i < outer_count; ++i) outer[dofs[i]] -= lattice[block->places[i]][lane];
    double *to = inner + blocks->inner[chosen[lane]];
    const double factor = 1 / blocks->volumes[chosen[lane]];
    for (size_t i = 0; i < inner_count; ++i) to[i] = factor * lattice[inside[i]][lane];
  }
}

/* Most blocks have no defect inside, and need nothing. */
void eliminate(const BlockList *blocks, double *scratch, double *inner, double *outer) {
  const size_t inner_count = blocks->block->size - blocks->block->outer_count;
  size_t chosen[LANES];
  size_t count = 0;
  for (size_t b = 0; inner_count > 0 && b < blocks->count; ++b) {
    if (max_norm(inner_count, inner + blocks->inner[b]) > 0) chosen[count++] = b;
    if (count < (b + 1 < blocks->count ? LANES : 1)) continue;
    eliminate_batch(blocks, chosen, count, (Vector *)scratch, inner, outer);
    count = 0;
  }
}

void substitute(const BlockList *blocks, double *scratch, const double *outer, double *inner) {
  const Block *block = blocks->block;
  const size_t outer_count = block->outer_count;
  const size_t inner_count = block->size - outer_count;
  const uint16_t *inside = block->places + outer_count;
  Vector *lattice = (Vector *)scratch;
  Vector *gathered = lattice + block->size;
  for (size_t first = 0; inner_count > 0 && first < blocks->count; first += LANES) {
    const size_t count = items_left(first, blocks->count);
    gather(&(Batch){blocks->dofs + first * outer_count, count, outer_count, outer_count, 1}, outer,
           gathered);
    for (size_t i = 0; i < outer_count; ++i) lattice[block->places[i]] = gathered[i];
    for (size_t i = 0; i < inner_count; ++i) lattice[inside[i]] = (Vector){0};
    for (size_t d = block->dim; d-- > 0;)
      for_each_line(list_lines(block, d, false), lattice, extend_from_ends);
    for (size_t lane = 0; lane < count; ++lane) {
      double *to = inner + blocks->inner[first + lane];
      for (size_t i = 0; i < inner_count; ++i) to[i] -= lattice[inside[i]][lane];
    }
  }
}
