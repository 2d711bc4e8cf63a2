#include "mass/octree/assemble.h"

#include <string.h>

#include "mass/layout.h"
#include "mass/octree/tiling.h"
#include "quadrature/integrator.h"

/* Where the next tile of a kind goes. */
typedef struct {
  size_t count;
  int32_t *dofs, *inner;
  double *factors;
} Cursor;

typedef struct {
  MassForm form;
  MassOperator *op;
  Tiling tiling;
  Cursor cursors[TILE_KINDS];
  size_t inner;          /* of the next block */
  double *unit_diagonal; /* of the reference cell's matrix */
  Integrator integrator;
  double *moments, *density; /* of one cell */
} Layout;

static void create_block_list(Layout *layout, size_t kind) {
  MassOperator *op = layout->op;
  const Block *block = layout->tiling.blocks[kind];
  const size_t count = layout->tiling.counts[kind];
  Cursor *cursor = &layout->cursors[kind];
  cursor->dofs = TAKE(&op->pool, int32_t, count * block->outer_count);
  cursor->inner = TAKE(&op->pool, int32_t, count);
  cursor->factors = TAKE(&op->pool, double, count);
  BlockList *list = &op->block_lists[op->block_list_count++];
  *list = (BlockList){block, count, cursor->dofs, cursor->inner, cursor->factors};
  op->scratch_items = size_max(op->scratch_items, blocks_scratch_items(list));
}

static void create_cell_list(Layout *layout, size_t kind) {
  MassOperator *op = layout->op;
  Pool *pool = &op->pool;
  const Basis *basis = op->space->basis;
  const size_t count = layout->tiling.counts[kind];
  Cursor *cursor = &layout->cursors[kind];
  cursor->dofs = TAKE(pool, int32_t, count * basis->size);
  CellList *list = &op->cell_lists[op->cell_list_count++];
  *list = (CellList){basis->dim, basis->n, 0, count, cursor->dofs, NULL, basis->mass};
  if (kind == TILE_PLAIN) {
    list->factors = cursor->factors = TAKE(pool, double, count);
  } else {
    const Rule *rule = &layout->integrator.rules[kind - TILE_GENERAL];
    const size_t lanes = op->kernel->lanes;
    list->points = rule->gauss.n;
    list->factors = cursor->factors =
        TAKE(pool, double, (count + lanes - 1) / lanes * lanes * rule->count);
    /* The operator outlasts the rule. */
    double *values = TAKE(pool, double, list->points * basis->n);
    if (values)
      list->matrix = memcpy(values, rule->values, list->points * basis->n * sizeof(double));
  }
  op->scratch_items = size_max(op->scratch_items, cells_scratch_items(list));
}

static const Rule *enter_cell(Layout *layout, size_t cell) {
  const SpaceVector density = layout->form.density;
  return integrator_enter(
      &layout->integrator, cells_shape(layout->form.cells, cell),
      density.space ? space_cell_values(density.space, density.values, cell, layout->density)
                    : NULL);
}

static void add_invariants(Layout *layout, size_t cell) {
  Integrator *integrator = &layout->integrator;
  const Rule *rule = enter_cell(layout, cell);
  for (size_t k = 1; k < layout->form.measure->count; ++k) {
    for (size_t q = 0; q < rule->count; ++q)
      integrator->at_points[q] =
          integrator->jacobian_weight[q] * integrator_invariant(integrator, k, q);
    integrator_test(integrator, layout->moments);
    operator_scatter(layout->op, cell, 1, layout->moments, layout->op->moments[k]);
  }
}

static void add_at(size_t count, const int32_t *slots, double factor, const double *values,
                   double *restrict sums) {
  for (size_t i = 0; i < count; ++i) sums[slots[i]] += factor * values[i];
}

/* Adds the integrals of the cell last entered against `tests`, a table of its rule. */
static void add_tested(Layout *layout, const double *tests, const int32_t *slots, double *sums) {
  const Basis *basis = layout->form.measure->basis;
  const Integrator *integrator = &layout->integrator;
  tensor_apply(tensor_power(basis->dim, basis->n, integrator->rule->gauss.n, tests),
               integrator->jacobian_weight, layout->moments, integrator->scratch);
  add_at(basis->size, slots, 1, layout->moments, sums + layout->op->inner);
}

static void add_general(Layout *layout, size_t cell, const int32_t *slots, const Cursor *cursor) {
  const MassOperator *op = layout->op;
  const Basis *basis = layout->form.measure->basis;
  const size_t lanes = op->kernel->lanes;
  const size_t lane = cursor->count & (lanes - 1);
  const Rule *rule = enter_cell(layout, cell);
  const size_t count = rule->count;
  add_tested(layout, rule->tests, slots, op->moments[0]);
  integrator_lift(&layout->integrator);
  const double *weighted = layout->integrator.jacobian_weight;
  double *restrict factors = cursor->factors + (cursor->count - lane) * count + lane;
  if (lane == 0) memset(factors, 0, lanes * count * sizeof(double));
  for (size_t q = 0; q < count; ++q) factors[q * lanes] = rule->weights[q] * weighted[q];
  if (basis_needs_rebase(basis)) {
    add_at(basis->size, slots, dot(count, rule->weights, weighted), layout->unit_diagonal,
           op->inverse_diagonal + op->inner);
  } else {
    add_tested(layout, rule->squares, slots, op->inverse_diagonal);
  }
}

static void add_inside(Layout *layout, const Block *block, double volume, const Cursor *cursor) {
  const size_t count = block->size - block->outer_count;
  const double *integrals = block->integrals + block->outer_count;
  const double *inverses = block->inverse_diagonal + block->outer_count;
  double *restrict moments = layout->op->moments[0] + layout->inner;
  double *restrict inverse_diagonal = layout->op->inverse_diagonal + layout->inner;
  const double inverse = invert_diagonal(volume);
  for (size_t i = 0; i < count; ++i) {
    moments[i] = volume * integrals[i];
    inverse_diagonal[i] = inverse * inverses[i];
  }
  cursor->inner[cursor->count] = (int32_t)layout->inner;
  layout->inner += count;
}

static void add_plain(Layout *layout, Tile tile, const int32_t *slots, size_t count) {
  const MassOperator *op = layout->op;
  const Block *block = layout->tiling.blocks[tile.kind];
  const Cursor *cursor = &layout->cursors[tile.kind];
  const double *integrals = block ? block->integrals : op->space->basis->integrals;
  const double *entries = block ? block->diagonal : layout->unit_diagonal;
  const double volume = layout->form.cells->volumes[tile.cell];
  double *restrict moments = op->moments[0] + op->inner;
  double *restrict diagonal = layout->op->inverse_diagonal + op->inner;
  for (size_t i = 0; i < count; ++i) {
    moments[slots[i]] += volume * integrals[i];
    diagonal[slots[i]] += volume * entries[i];
  }
  cursor->factors[cursor->count] = volume;
  if (block) add_inside(layout, block, volume, cursor);
}

static bool make_room(Pool *temporary, Layout *layout) {
  const Basis *basis = layout->form.measure->basis;
  MassOperator *op = layout->op;
  Pool *pool = &op->pool;
  op->cell_lists = TAKE(pool, CellList, TILE_KINDS);
  op->block_lists = TAKE(pool, BlockList, TILE_KINDS);
  for (size_t kind = 0; op->block_lists && kind < TILE_KINDS; ++kind)
    if (layout->tiling.counts[kind] > 0)
      (layout->tiling.blocks[kind] ? create_block_list : create_cell_list)(layout, kind);
  operator_make_room(op, layout->form.measure->count);
  const Basis *scaled =
      basis_needs_rebase(basis) ? basis_create_lobatto(temporary, basis->dim, basis->n - 1) : basis;
  const Basis *density_basis = layout->form.measure->density_basis;
  layout->moments = TAKE(temporary, double, basis->size);
  layout->density = TAKE(temporary, double, density_basis ? density_basis->size : 0);
  layout->unit_diagonal = TAKE(temporary, double, basis->size);
  if (!layout->unit_diagonal) return false;
  double line[MAX_NODES];
  for (size_t i = 0; i < basis->n; ++i) line[i] = scaled->mass[i * basis->n + i];
  tensor_outer(basis->dim, basis->n, line, layout->unit_diagonal);
  return true;
}

static void lay_out_tiles(Layout *layout) {
  const Tiling *tiling = &layout->tiling;
  const MassOperator *op = layout->op;
  const int32_t *slots = tiling->dofs;
  for (const Tile *tile = tiling->tiles; tile < tiling->tiles + tiling->count; ++tile) {
    const Block *block = tiling->blocks[tile->kind];
    const size_t count = block ? block->outer_count : op->space->basis->size;
    Cursor *cursor = &layout->cursors[tile->kind];
    memcpy(cursor->dofs + cursor->count * count, slots, count * sizeof(int32_t));
    if (tile->kind >= TILE_GENERAL) {
      add_general(layout, tile->cell, slots, cursor);
    } else {
      add_plain(layout, *tile, slots, count);
    }
    ++cursor->count;
    slots += count;
  }
  const size_t count = layout->form.measure->count;
  for (size_t cell = 0; count > 1 && cell < op->space->numbering.cell_count; ++cell)
    if (region_has_cell(&op->region, cell)) add_invariants(layout, cell);
}

static bool number_slots(Pool *temporary, const Cells *cells, TileChoice choice, MassOperator *op,
                         Tiling *tiling) {
  const uint8_t *sorts = slots_classify(temporary, op);
  if (!sorts) return false;
  /* A host may give distant nodes one DoF. If that puts one inside a block, there are no blocks. */
  for (;; choice = TILES_SINGLE) {
    memset(op->slots, 0xff, op->space->numbering.count * sizeof(int32_t));
    *tiling = (Tiling){choice, op->slots, .row_dofs = op->row_dofs};
    if (!tile_region(&op->pool, temporary, op->space, cells, &op->region, tiling)) return false;
    op->inner = tiling->inner_count;
    if (!tiling->overlaps && slots_number_outer(sorts, tiling->dof_count, tiling->dofs, op)) break;
  }
  return halo_renumber(&op->pool, &op->space->halo, op->slots, (int32_t)op->inner, &op->halo);
}

octkeep_status assemble_operator(MassForm form, bool keeps_patches, MassOperator *op) {
  Pool temporary = pool_beside(&op->pool);
  Layout layout = {.form = form, .op = op};
  const TileChoice choice = measure_is_weighted(form.measure) ? TILES_GENERAL
                            : keeps_patches                   ? TILES_WITHIN_PATCH
                                                              : TILES_ANY;
  if (integrator_create(&temporary, form.measure, form.geometry, form.measure->points,
                        &layout.integrator) &&
      number_slots(&temporary, form.cells, choice, op, &layout.tiling)) {
    constraints_lay_out(op);
    if (make_room(&temporary, &layout)) lay_out_tiles(&layout);
  }
  pool_empty(&temporary);
  return operator_complete(op, form.measure->count);
}
