#include "mass/stencil.h"

#include <string.h>

/* The kernel is quickest up to five nodes a side. */
static size_t cube_depth(const Basis *basis, const Block *block) {
  size_t depth = 0;
  while (line_nodes(basis, depth + 1) <= 5 && line_nodes(basis, depth + 1) <= block->lines[0]->m)
    ++depth;
  return depth;
}

/* Lists the block's node at each node of each of its cubes, and returns the number of cubes. */
static size_t cut_block(const Block *block, size_t n, uint16_t *nodes) {
  const size_t m[3] = {block_extent(block, 0), block_extent(block, 1), block_extent(block, 2)};
  const size_t size = tensor_size(block->dim, n);
  size_t count = 0;
  for (size_t k = 0; k == 0 || k + 1 < m[2]; k += n - 1)
    for (size_t j = 0; j + 1 < m[1]; j += n - 1)
      for (size_t i = 0; i + 1 < m[0]; i += n - 1, ++count)
        for (size_t at = 0; nodes && at < size; ++at)
          nodes[count * size + at] =
              block->nodes[i + at % n + m[0] * (j + at / n % n + m[1] * (k + at / n / n))];
  return count;
}

static int32_t *add_blocks(Pool *pool, const MassOperator *op, const BlockList *list, size_t n,
                           int32_t *slots) {
  const size_t outer_count = list->block->outer_count;
  const size_t count = cut_block(list->block, n, NULL) * tensor_size(list->block->dim, n);
  uint16_t *nodes = TAKE(pool, uint16_t, count);
  if (!nodes) return slots;
  cut_block(list->block, n, nodes);
  for (size_t b = 0; b < list->count; ++b)
    for (size_t i = 0; i < count; ++i)
      *slots++ = nodes[i] < outer_count
                     ? list->dofs[b * outer_count + nodes[i]] + (int32_t)op->inner
                     : list->inner[b] + (int32_t)(nodes[i] - outer_count);
  pool_drop(pool, nodes);
  return slots;
}

static CellList list_cubes(Pool *pool, const MassOperator *op, size_t depth) {
  const Basis *basis = op->space->basis;
  const BlockList *const end = op->block_lists + op->block_list_count;
  const size_t n = line_nodes(basis, depth);
  const size_t cell_lists = depth == 0 ? op->cell_list_count : 0;
  size_t count = 0;
  for (size_t k = 0; k < cell_lists; ++k) count += op->cell_lists[k].count;
  for (const BlockList *list = op->block_lists; list < end; ++list)
    if (cube_depth(basis, list->block) == depth)
      count += list->count * cut_block(list->block, n, NULL);
  int32_t *slots = TAKE(pool, int32_t, count * tensor_size(basis->dim, n));
  const CellList cubes = {basis->dim, n, .count = count, slots};
  for (size_t k = 0; slots && k < cell_lists; ++k)
    for (size_t i = 0; i < op->cell_lists[k].count * basis->size; ++i)
      *slots++ = op->cell_lists[k].dofs[i] + (int32_t)op->inner;
  for (const BlockList *list = op->block_lists; slots && list < end; ++list)
    if (cube_depth(basis, list->block) == depth) slots = add_blocks(pool, op, list, n, slots);
  return cubes;
}

bool stencil_create(Pool *pool, const MassOperator *op, Stencil *stencil) {
  *stencil = (Stencil){.op = op};
  size_t items = 0;
  for (size_t depth = 0; op->space->basis && depth < CUBE_DEPTHS; ++depth) {
    stencil->cubes[depth] = list_cubes(pool, op, depth);
    if (stencil->cubes[depth].count > 0) items = cells_scratch_items(&stencil->cubes[depth]);
  }
  stencil->work = (Workspace){1, TAKE(pool, double, kernel_scratch_size(op->kernel, items, 1))};
  stencil->x = TAKE(pool, double, op->sink + 1);
  stencil->y = TAKE(pool, double, op->sink + 1);
  return stencil->y != NULL;
}

static void add_products(const Stencil *stencil, const double *matrix) {
  const MassOperator *op = stencil->op;
  for (size_t depth = 0; depth < CUBE_DEPTHS; ++depth) {
    CellList cubes = stencil->cubes[depth];
    if (cubes.count == 0) continue;
    double assembled[MAX_MATRIX];
    line_assemble(op->space->basis->n, matrix, cubes.n, assembled);
    cubes.matrix = assembled;
    op->kernel->cells(&cubes, stencil->work, stencil->x, stencil->y);
  }
}

/* An operator of the general way in has no blocks. */
static void add_means(const Stencil *stencil) {
  const MassOperator *op = stencil->op;
  for (const CellList *list = op->cell_lists; list < op->cell_lists + op->cell_list_count; ++list) {
    const size_t size = tensor_size(list->dim, list->n);
    const double factor = 1 / (double)(size * tensor_size(op->space->dim, 2));
    for (const int32_t *slots = list->dofs; slots < list->dofs + list->count * size;
         slots += size) {
      double total = 0;
      for (size_t i = 0; i < size; ++i) total += stencil->x[slots[i]];
      for (size_t i = 0; i < size; ++i) stencil->y[slots[i]] += factor * total;
    }
  }
}

/* With NULL for `matrix`, the means. */
void stencil_apply(const Stencil *stencil, const double *matrix, const Bundles *constraints,
                   const double *in, double *out) {
  const MassOperator *op = stencil->op;
  memcpy(stencil->x, in, op->rows * sizeof(double));
  operator_expand(op, constraints, stencil->x);
  memset(stencil->y, 0, (op->sink + 1) * sizeof(double));
  if (matrix) {
    add_products(stencil, matrix);
  } else {
    add_means(stencil);
  }
  operator_condense(op, constraints, stencil->y);
  memcpy(out, stencil->y, op->rows * sizeof(double));
}

void stencil_average(const Stencil *stencil, const Bundles *constraints, const double *in,
                     double *out) {
  const Basis *basis = stencil->op->space->basis;
  double average[MAX_MATRIX];
  for (size_t i = 0; basis && i < basis->n * basis->n; ++i) average[i] = 0.5 / (double)basis->n;
  stencil_apply(stencil, basis ? average : NULL, constraints, in, out);
}
