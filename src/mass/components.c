#include "mass/components.h"

/* Union-find over the slots. A root is the least slot of its set. */
static int32_t find_root(int32_t *parents, int32_t slot) {
  while (parents[slot] != slot) slot = parents[slot] = parents[parents[slot]];
  return slot;
}

static int32_t unite(int32_t *parents, int32_t a, int32_t b) {
  a = find_root(parents, a);
  b = find_root(parents, b);
  return parents[a > b ? a : b] = a < b ? a : b;
}

/* Joins `count` outer slots, and returns their root. */
static int32_t join(const MassOperator *op, int32_t *parents, const int32_t *slots, size_t count) {
  const int32_t sink = (int32_t)op->sink;
  int32_t root = sink;
  for (size_t i = 0; i < count; ++i) {
    const int32_t slot = slots[i] + (int32_t)op->inner;
    if (slot != sink) root = unite(parents, root == sink ? slot : root, slot);
  }
  return root;
}

static void join_blocks(const MassOperator *op, const BlockList *list, int32_t *parents) {
  const size_t outer_count = list->block->outer_count;
  const int32_t inner_count = (int32_t)(list->block->size - outer_count);
  for (size_t b = 0; b < list->count; ++b) {
    const int32_t root = join(op, parents, list->dofs + b * outer_count, outer_count);
    for (int32_t i = 1; i < inner_count; ++i) parents[list->inner[b] + i] = list->inner[b];
    if (inner_count > 0 && root != (int32_t)op->sink) unite(parents, root, list->inner[b]);
  }
}

static void join_coupled_slots(const MassOperator *op, int32_t *parents) {
  for (size_t slot = 0; slot <= op->sink; ++slot) parents[slot] = (int32_t)slot;
  for (size_t i = 0; i < op->block_list_count; ++i) join_blocks(op, &op->block_lists[i], parents);
  for (size_t i = 0; i < op->cell_list_count; ++i) {
    const CellList *list = &op->cell_lists[i];
    const size_t size = tensor_size(list->dim, list->n);
    for (size_t cell = 0; cell < list->count; ++cell)
      join(op, parents, list->dofs + cell * size, size);
  }
  for (size_t stage = 1; stage < op->space->stages.count; ++stage)
    for (size_t i = 0; i < op->constraints[stage].count; ++i) {
      const BundleList *list = &op->constraints[stage].lists[i];
      const size_t length = list->master_count + list->row_count;
      for (size_t b = 0; b < list->count; ++b)
        join(op, parents, list->indices + b * length, length);
    }
}

size_t operator_find_components(const MassOperator *op, int32_t *components) {
  join_coupled_slots(op, components);
  int32_t count = 0;
  for (size_t slot = 0; slot <= op->sink; ++slot)
    components[slot] = (size_t)components[slot] == slot ? count++ : components[components[slot]];
  return (size_t)count - 1;
}
