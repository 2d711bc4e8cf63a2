#include <string.h>

#include "transfer/system.h"

/* Where the next tile of a kind goes. */
typedef struct {
  size_t count;
  int32_t *dofs, *inner;
  double *factors;
} Cursor;

typedef struct {
  Job *job;
  System *system;
  Tiling tiling;
  Cursor cursors[TILE_KINDS];
  size_t inner;          /* of the next block */
  double *unit_diagonal; /* of the reference cell's matrix */
  double *diagonal;      /* [slot] */
} Layout;

static void create_block_list(Layout *layout, size_t kind) {
  System *system = layout->system;
  const Block *block = layout->tiling.blocks[kind];
  const size_t count = layout->tiling.counts[kind];
  Cursor *cursor = &layout->cursors[kind];
  cursor->dofs = TAKE(&system->pool, int32_t, count * block->outer_count);
  cursor->inner = TAKE(&system->pool, int32_t, count);
  cursor->factors = TAKE(&system->pool, double, count);
  BlockList *list = &system->block_lists[system->block_list_count++];
  *list = (BlockList){block, count, cursor->dofs, cursor->inner, cursor->factors};
  system->scratch_items = size_max(system->scratch_items, blocks_scratch_items(list));
}

static void create_cell_list(Layout *layout, size_t kind) {
  System *system = layout->system;
  Pool *pool = &system->pool;
  const Basis *basis = system->space->basis;
  const size_t count = layout->tiling.counts[kind];
  Cursor *cursor = &layout->cursors[kind];
  cursor->dofs = TAKE(pool, int32_t, count * basis->size);
  CellList *list = &system->cell_lists[system->cell_list_count++];
  *list = (CellList){basis->dim, basis->n, 0, count, cursor->dofs, NULL, basis->mass};
  if (kind == TILE_PLAIN) {
    list->factors = cursor->factors = TAKE(pool, double, count);
  } else {
    const Rule *rule = &layout->job->integrator.rules[kind - TILE_GENERAL];
    const size_t lanes = system->kernel->lanes;
    list->points = rule->gauss.n;
    list->factors = cursor->factors =
        TAKE_ZEROED(pool, double, (count + lanes - 1) / lanes * lanes * rule->count);
    /* The rule lasts only as long as the field's job, and the system may serve the next. */
    double *values = TAKE(pool, double, list->points * basis->n);
    if (values)
      list->matrix = memcpy(values, rule->values, list->points * basis->n * sizeof(double));
  }
  system->scratch_items = size_max(system->scratch_items, cells_scratch_items(list));
}

/* Adds a cell's part of the moments from number `first` up to `end`. */
static const Rule *add_moments(const Layout *layout, size_t cell, size_t first, size_t end) {
  Job *job = layout->job;
  Integrator *integrator = &job->integrator;
  const CellField piece = job_piece(job, cell);
  const Rule *rule = integrator_enter(integrator, piece.shape, piece.density);
  for (size_t k = first; k < end; ++k) {
    for (size_t q = 0; q < rule->count; ++q)
      integrator->at_points[q] =
          integrator->jacobian_weight[q] * integrator_invariant(integrator, k, q);
    integrator_test(integrator, job->moments);
    system_scatter(layout->system, cell, 1, job->moments, layout->system->moments[k]);
  }
  return rule;
}

static void add_general(const Layout *layout, size_t cell, const Cursor *cursor) {
  const Job *job = layout->job;
  const System *system = layout->system;
  const Basis *basis = job->measure->basis;
  const size_t lanes = system->kernel->lanes;
  const size_t lane = cursor->count % lanes;
  const Rule *rule = add_moments(layout, cell, 0, 1);
  integrator_fill_voids(&layout->job->integrator);
  const double *density = job->integrator.jacobian_weight;
  double *factors = cursor->factors + (cursor->count - lane) * rule->count + lane;
  for (size_t q = 0; q < rule->count; ++q) factors[q * lanes] = rule->weights[q] * density[q];
  if (basis_needs_rebase(basis)) {
    system_scatter(system, cell, dot(rule->count, rule->weights, density), layout->unit_diagonal,
                   layout->diagonal);
    return;
  }
  tensor_apply(tensor_power(basis->dim, basis->n, rule->gauss.n, rule->squares), density,
               job->moments, job->integrator.scratch);
  system_scatter(system, cell, 1, job->moments, layout->diagonal);
}

/* The inverse of an entry of the diagonal, or 0 if that vanishes. */
static double invert(double entry) { return entry > 1e-290 ? 1 / entry : 0; }

static void add_inside(Layout *layout, const Block *block, double volume, const Cursor *cursor) {
  const size_t count = block->size - block->outer_count;
  const double *integrals = block->integrals + block->outer_count;
  const double *inverses = block->inverse_diagonal + block->outer_count;
  double *restrict moments = layout->system->moments[0] + layout->inner;
  double *restrict inverse_diagonal = layout->diagonal + layout->inner;
  const double inverse = invert(volume);
  for (size_t i = 0; i < count; ++i) {
    moments[i] = volume * integrals[i];
    inverse_diagonal[i] = inverse * inverses[i];
  }
  cursor->inner[cursor->count] = (int32_t)layout->inner;
  layout->inner += count;
}

static void add_plain(Layout *layout, Tile tile, const int32_t *slots, size_t count) {
  const System *system = layout->system;
  const Block *block = layout->tiling.blocks[tile.kind];
  const Cursor *cursor = &layout->cursors[tile.kind];
  const double *integrals = block ? block->integrals : system->space->basis->integrals;
  const double *entries = block ? block->diagonal : layout->unit_diagonal;
  const double volume = layout->job->lineage->cells.volumes[tile.cell];
  double *restrict moments = system->moments[0] + system->inner;
  double *restrict diagonal = layout->diagonal + system->inner;
  for (size_t i = 0; i < count; ++i) {
    moments[slots[i]] += volume * integrals[i];
    diagonal[slots[i]] += volume * entries[i];
  }
  cursor->factors[cursor->count] = volume;
  if (block) add_inside(layout, block, volume, cursor);
}

/* A slot vector in which the outer slots are zero. */
static double *take_for_sums(System *system) {
  double *vector = TAKE(&system->pool, double, system->sink + 1);
  if (vector) memset(vector + system->inner, 0, system_outer_count(system) * sizeof(double));
  return vector;
}

static bool make_room(Pool *temporary, Layout *layout) {
  const Basis *basis = layout->job->measure->basis;
  System *system = layout->system;
  Pool *pool = &system->pool;
  for (size_t kind = 0; kind < TILE_KINDS; ++kind)
    if (layout->tiling.counts[kind] > 0)
      (layout->tiling.blocks[kind] ? create_block_list : create_cell_list)(layout, kind);
  system->work = (Workspace){
      1, TAKE(pool, double, kernel_scratch_size(system->kernel, system->scratch_items, 1))};
  layout->diagonal = system->inverse_diagonal = take_for_sums(system);
  system->moments[0] = take_for_sums(system);
  for (size_t k = 1; k < layout->job->measure->count; ++k)
    system->moments[k] = TAKE_ZEROED(pool, double, system->sink + 1);
  const Basis *scaled =
      basis_needs_rebase(basis) ? basis_create_lobatto(temporary, basis->dim, basis->n - 1) : basis;
  layout->unit_diagonal = TAKE(temporary, double, basis->size);
  if (!layout->unit_diagonal) return false;
  double line[MAX_NODES];
  for (size_t i = 0; i < basis->n; ++i) line[i] = scaled->mass[i * basis->n + i];
  tensor_outer(basis->dim, basis->n, line, layout->unit_diagonal);
  return true;
}

static void lay_out_tiles(Layout *layout) {
  const Tiling *tiling = &layout->tiling;
  const System *system = layout->system;
  const int32_t *slots = tiling->dofs;
  for (const Tile *tile = tiling->tiles; tile < tiling->tiles + tiling->count; ++tile) {
    const Block *block = tiling->blocks[tile->kind];
    const size_t count = block ? block->outer_count : system->space->basis->size;
    Cursor *cursor = &layout->cursors[tile->kind];
    memcpy(cursor->dofs + cursor->count * count, slots, count * sizeof(int32_t));
    if (tile->kind >= TILE_GENERAL) {
      add_general(layout, tile->cell, cursor);
    } else {
      add_plain(layout, *tile, slots, count);
    }
    ++cursor->count;
    slots += count;
  }
  const size_t count = layout->job->measure->count;
  for (size_t cell = 0; count > 1 && cell < system->space->numbering.cell_count; ++cell)
    if (region_has_cell(&system->region, cell)) add_moments(layout, cell, 1, count);
}

/* The diagonal is condensed like a vector. On Gauss-Lobatto nodes that gives the true diagonal, up
 * to a constant; on others it may fall short, so it is held above the DoF's `own` share. */
static void collect(const Layout *layout, double *own) {
  const System *system = layout->system;
  const size_t count = system->rows - system->inner;
  double *diagonal = layout->diagonal + system->inner;
  memcpy(own, diagonal, count * sizeof(double));
  system_condense(system, basis_needs_rebase(system->space->basis) ? NULL : system->constraints,
                  layout->diagonal);
  for (size_t i = 0; i < count; ++i) diagonal[i] = invert(larger(fabs(diagonal[i]), own[i]));
  for (size_t k = 0; k < layout->job->measure->count; ++k)
    system_condense(system, system->constraints, system->moments[k]);
}

octkeep_status system_build(Job *job, System *system) {
  system->space = job->space;
  system->kernel = job->kernel;
  Pool temporary = pool_beside(job->pool);
  Layout layout = {.job = job, .system = system};
  if (system_number_slots(&temporary, job, system, &layout.tiling)) {
    system_lay_out_constraints(system);
    if (make_room(&temporary, &layout)) lay_out_tiles(&layout);
  }
  pool_empty(&temporary);
  double *own = TAKE(&temporary, double, system->rows - system->inner);
  const octkeep_status status = agree(job->ranks);
  if (status == OCTKEEP_OK) collect(&layout, own);
  pool_empty(&temporary);
  return status;
}
