#include <string.h>

#include "transfer/system.h"

/* The tiles while they are laid out. */
typedef struct {
  Job *job;
  System *system;
  Tiling tiling;
  size_t placed[TILE_KINDS];
  int32_t *dofs[TILE_KINDS];
  double *factors[TILE_KINDS], *inverse_factors[TILE_KINDS];
  double *unit_diagonal;          /* of the reference cell's matrix */
  double *moments[MAX_INTEGRALS]; /* [slot] */
  double *diagonal;               /* [slot] */
} Layout;

/* Numbers the DoFs that the tiling has not. */
static bool number_slots(System *system) {
  const Space *space = system->space;
  const size_t count = space->numbering.count;
  const size_t owned = space->numbering.identities.owned_count;
  const Region region = system->region;
  const uint8_t *roles = space->roles;
  size_t rows = 0;
  size_t sink = 0;
  for (size_t dof = 0; dof < owned; ++dof)
    rows += region_has_dof(&region, dof) & (roles[dof] == DOF_FREE);
  for (size_t dof = 0; dof < count; ++dof)
    sink += region_has_dof(&region, dof) & (roles[dof] != DOF_FIXED);
  int32_t *slots = system->slots;
  int32_t *row_dofs = system->row_dofs = TAKE(&system->pool, int32_t, rows + 1);
  if (!row_dofs) return false;
  system->rows = rows;
  system->sink = sink;
  /* Inner and other DoFs alternate without pattern, so this loop selects instead of branching. */
  for (size_t dof = 0, row = system->inner, other = rows; dof < count; ++dof) {
    const bool is_new = (slots[dof] < 0) & region_has_dof(&region, dof) & (roles[dof] != DOF_FIXED);
    const bool is_row = (roles[dof] == DOF_FREE) & (dof < owned);
    const size_t known = slots[dof] < 0 ? sink : (size_t)slots[dof];
    const size_t next = is_row ? row : other;
    const size_t slot = is_new ? next : known;
    row += is_new & is_row;
    other += is_new & !is_row;
    slots[dof] = (int32_t)slot;
    row_dofs[slot < rows ? slot : rows] = (int32_t)dof;
  }
  return halo_renumber(&system->pool, &space->halo, slots, &system->halo);
}

static void create_group(Layout *layout, size_t kind) {
  System *system = layout->system;
  Pool *pool = &system->pool;
  const Basis *basis = system->space->basis;
  const BlockType *type = layout->tiling.types[kind];
  const Rule *rule =
      kind >= TILE_GENERAL ? &layout->job->integrator.rules[kind - TILE_GENERAL] : NULL;
  const size_t lanes = system->kernel->lanes;
  const size_t batches = (layout->tiling.counts[kind] + lanes - 1) / lanes;
  const size_t size = type ? type->size : basis->size;
  const size_t factor_count = lanes * (rule ? rule->count : 1);
  double *scratch =
      TAKE(pool, double, kernel_scratch_size(system->kernel, rule ? rule->count : size));
  /* The rule lasts only as long as the field's job, and the system may serve the next. */
  double *values = rule ? TAKE(pool, double, rule->gauss.n * basis->n) : NULL;
  if (type) layout->inverse_factors[kind] = TAKE_ZEROED(pool, double, batches *lanes);
  int32_t *dofs = layout->dofs[kind] = TAKE(pool, int32_t, batches * lanes * size);
  double *factors = layout->factors[kind] = TAKE(pool, double, batches *factor_count);
  if (!factors) return;
  if (rule) memcpy(values, rule->values, rule->gauss.n * basis->n * sizeof(double));
  for (size_t i = (batches - 1) * lanes * size; i < batches * lanes * size; ++i)
    dofs[i] = (int32_t)system->sink;
  memset(factors + (batches - 1) * factor_count, 0, factor_count * sizeof(double));
  const CellBatches cells = {.dim = basis->dim,
                             .n = type ? type->m : basis->n,
                             .points = rule ? rule->gauss.n : 0,
                             .batch_count = batches,
                             .dofs = dofs,
                             .factors = factors,
                             .matrix = rule   ? values
                                       : type ? type->mass
                                              : basis->mass,
                             .scratch = scratch};
  system->groups[system->group_count++] = (Group){cells, type, layout->inverse_factors[kind]};
}

/* Adds a cell's part of the moments from number `first` on. */
static const Rule *add_moments(const Layout *layout, size_t cell, size_t first) {
  Job *job = layout->job;
  Integrator *integrator = &job->integrator;
  const Piece piece = job_piece(job, cell);
  const Rule *rule = integrator_enter(integrator, piece.shape, piece.carrier);
  for (size_t k = first; k < job->measure->count; ++k) {
    for (size_t q = 0; q < rule->count; ++q)
      integrator->at_points[q] = integrator->density[q] * integrator_invariant(integrator, k, q);
    integrator_test(integrator, job->moments);
    system_scatter(layout->system, cell, 1, job->moments, layout->moments[k]);
  }
  return rule;
}

static void add_general(const Layout *layout, size_t cell, size_t kind, size_t first, size_t lane) {
  const Job *job = layout->job;
  const System *system = layout->system;
  const Basis *basis = job->measure->basis;
  const size_t lanes = system->kernel->lanes;
  const Rule *rule = add_moments(layout, cell, 0);
  integrator_fill_voids(&layout->job->integrator);
  const double *density = job->integrator.density;
  const int32_t *dofs = system->space->numbering.cell_dofs + cell * basis->size;
  int32_t *slots = layout->dofs[kind] + first * basis->size + lane;
  double *factors = layout->factors[kind] + first * rule->count + lane;
  for (size_t i = 0; i < basis->size; ++i) slots[i * lanes] = system->slots[dofs[i]];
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

static void add_plain(const Layout *layout, size_t cell, size_t kind, size_t first, size_t lane) {
  const System *system = layout->system;
  const Basis *basis = system->space->basis;
  const BlockType *type = layout->tiling.types[kind];
  const size_t lanes = system->kernel->lanes;
  const size_t size = type ? type->size : basis->size;
  const double *integrals = type ? type->integrals : basis->integrals;
  const double *diagonal = type ? type->diagonal : layout->unit_diagonal;
  const double volume = layout->job->lineage->cells.volumes[cell];
  const int32_t *dofs = system->space->numbering.cell_dofs + cell * basis->size;
  int32_t *slots = layout->dofs[kind] + first * size + lane;
  for (size_t i = 0; i < size; ++i) {
    const int32_t slot = slots[i * lanes] =
        system->slots[dofs[type ? (size_t)type->entries[i] : i]];
    layout->moments[0][slot] += volume * integrals[i];
    layout->diagonal[slot] += volume * diagonal[i];
  }
  layout->factors[kind][first + lane] = volume;
  if (type) layout->inverse_factors[kind][first + lane] = 1 / volume;
  for (size_t i = 0; layout->job->measure->count > 1 && i < (type ? type->cell_count : 1); ++i)
    add_moments(layout, cell + i, 1);
}

static void lay_out_tiles(Pool *brief, Layout *layout) {
  const Basis *basis = layout->job->measure->basis;
  System *system = layout->system;
  const size_t length = system->sink + 1;
  for (size_t kind = 0; kind < TILE_KINDS; ++kind)
    if (layout->tiling.counts[kind] > 0) create_group(layout, kind);
  system->x = TAKE(&system->pool, double, length);
  system->y = TAKE(&system->pool, double, length);
  layout->diagonal = system->inverse_diagonal = TAKE_ZEROED(&system->pool, double, length);
  for (size_t k = 0; k < layout->job->measure->count; ++k)
    layout->moments[k] = system->moments[k] = TAKE_ZEROED(&system->pool, double, length);
  const Basis *scaled =
      basis_needs_rebase(basis) ? basis_create_lobatto(brief, basis->dim, basis->n - 1) : basis;
  layout->unit_diagonal = TAKE(brief, double, basis->size);
  if (!layout->unit_diagonal) return;
  double line[MAX_NODES];
  for (size_t i = 0; i < basis->n; ++i) line[i] = scaled->mass[i * basis->n + i];
  tensor_outer(basis->dim, basis->n, line, layout->unit_diagonal);
  for (size_t cell = 0; cell < system->space->numbering.cell_count; ++cell) {
    const size_t kind = layout->tiling.kinds[cell];
    if (kind == TILE_NONE) continue;
    const size_t lane = layout->placed[kind] & (system->kernel->lanes - 1);
    const size_t first = layout->placed[kind]++ - lane;
    (kind >= TILE_GENERAL ? add_general : add_plain)(layout, cell, kind, first, lane);
  }
}

/* The diagonal is condensed like a vector. On Gauss-Lobatto nodes that gives the true diagonal, up
 * to a constant; on others it may fall short, so it is held above the DoF's own share. */
static void collect(const Layout *layout) {
  const System *system = layout->system;
  double *diagonal = layout->diagonal;
  double *own = system->y;
  memcpy(own + system->inner, diagonal + system->inner,
         (system->rows - system->inner) * sizeof(double));
  system_condense(system, basis_needs_rebase(system->space->basis) ? NULL : system->constraints,
                  diagonal);
  for (size_t row = system->inner; row < system->rows; ++row)
    diagonal[row] = larger(fabs(diagonal[row]), own[row]);
  for (size_t row = 0; row < system->rows; ++row)
    diagonal[row] = diagonal[row] > 1e-290 ? 1 / diagonal[row] : 0;
  for (size_t k = 0; k < layout->job->measure->count; ++k)
    system_condense(system, system->constraints, layout->moments[k]);
}

octkeep_status system_build(Job *job, System *system) {
  system->space = job->space;
  system->kernel = job->kernel;
  system->slots =
      pool_take_filled(&system->pool, job->space->numbering.count, sizeof(int32_t), 0xff);
  Pool brief = pool_beside(job->pool);
  Layout layout = {.job = job, .system = system};
  const bool tiled =
      tile_region(&system->pool, &brief, job, &system->region, system->slots, &layout.tiling);
  system->inner = layout.tiling.inner_count;
  if (tiled && number_slots(system)) {
    system_lay_out_constraints(system);
    lay_out_tiles(&brief, &layout);
  }
  const octkeep_status status = agree(job->team);
  if (status == OCTKEEP_OK) collect(&layout);
  pool_empty(&brief);
  return status;
}
