#include <string.h>

#include "transfer/system.h"

static bool number_slots(System *system) {
  const Space *space = system->space;
  const size_t count = space->numbering.count;
  const size_t owned = space->numbering.identities.owned_count;
  const Region region = system->region;
  const uint8_t *roles = space->roles;
  size_t rows = 0;
  size_t sink = 0;
  for (size_t dof = 0; dof < count; ++dof) {
    const bool inside = region_has_dof(&region, dof) && roles[dof] != DOF_FIXED;
    rows += inside && roles[dof] == DOF_FREE && dof < owned;
    sink += inside;
  }
  int32_t *slots = system->slots = TAKE(&system->pool, int32_t, count);
  int32_t *row_dofs = system->row_dofs = TAKE(&system->pool, int32_t, rows);
  if (!row_dofs) return false;
  system->rows = rows;
  system->sink = sink;
  for (size_t dof = 0, row = 0, other = rows; dof < count; ++dof) {
    if (!region_has_dof(&region, dof) || roles[dof] == DOF_FIXED) {
      slots[dof] = (int32_t)sink;
    } else if (roles[dof] == DOF_FREE && dof < owned) {
      row_dofs[row] = (int32_t)dof;
      slots[dof] = (int32_t)row++;
    } else {
      slots[dof] = (int32_t)other++;
    }
  }
  return halo_renumber(&system->pool, &space->halo, slots, &system->halo);
}

/* The nodes of a hanging face come in runs that have the same masters. */
static bool continues_block(const octkeep_constraints *rows, int32_t previous, int32_t row) {
  const int64_t count = rows->starts[row + 1] - rows->starts[row];
  return row == previous + 1 && count > 2 && count <= MAX_BLOCK_MASTERS &&
         count == rows->starts[row] - rows->starts[previous] &&
         memcmp(rows->masters + rows->starts[previous], rows->masters + rows->starts[row],
                (size_t)count * sizeof(int32_t)) == 0;
}

/* Counts the blocks and indices of a stage, and writes them if there is somewhere to. The weights
 * stay in the host's array. */
static size_t list_blocks(const System *system, size_t stage, RowBlock *blocks, int32_t *indices,
                          size_t *index_count) {
  const Stages *stages = &system->space->stages;
  const octkeep_constraints *rows = &system->space->numbering.rows;
  size_t block_count = 0;
  size_t count = 0;
  int32_t previous = -2;
  for (size_t i = stages->starts[stage]; i < stages->starts[stage + 1]; ++i) {
    const int32_t row = stages->rows[i];
    const int32_t slot = system->slots[rows->dofs[row]];
    if ((size_t)slot == system->sink) continue;
    if (!continues_block(rows, previous, row)) {
      const int64_t first = rows->starts[row];
      const int32_t length = (int32_t)(rows->starts[row + 1] - first);
      if (blocks) blocks[block_count] = (RowBlock){rows->weights + first, 0, length};
      for (int32_t j = 0; blocks && j < length; ++j)
        indices[count + (size_t)j] = system->slots[rows->masters[first + j]];
      count += (size_t)length;
      ++block_count;
    }
    if (blocks) {
      indices[count] = slot;
      ++blocks[block_count - 1].row_count;
    }
    ++count;
    previous = row;
  }
  *index_count = count;
  return block_count;
}

static void lay_out_constraints(System *system) {
  for (size_t stage = 1; stage < system->space->stages.count; ++stage) {
    size_t index_count = 0;
    const size_t block_count = list_blocks(system, stage, NULL, NULL, &index_count);
    RowBlock *blocks = TAKE(&system->pool, RowBlock, block_count);
    int32_t *indices = TAKE(&system->pool, int32_t, index_count);
    if (!indices) return;
    list_blocks(system, stage, blocks, indices, &index_count);
    system->constraints[stage] = (RowBlocks){block_count, blocks, indices};
  }
}

/* The cells while they are laid out. */
typedef struct {
  Job *job;
  System *system;
  size_t counts[MAX_GROUPS];
  int32_t *dofs[MAX_GROUPS];
  double *factors[MAX_GROUPS];
  double *unit_diagonal;          /* of the reference cell's matrix */
  double *moments[MAX_INTEGRALS]; /* [slot] */
  double *diagonal;               /* [slot] */
} Layout;

/* A mass matrix on ill-conditioned nodes loses less to round-off as a product of two factors. */
static size_t group_of(const Job *job, Shape shape) {
  const bool plain =
      measure_is_plain(job->measure, shape) && !basis_needs_rebase(job->measure->basis);
  return plain ? 0 : 1 + shape_order(shape);
}

static void create_groups(Layout *layout) {
  const Job *job = layout->job;
  System *system = layout->system;
  const Basis *basis = job->measure->basis;
  const size_t lanes = system->kernel->lanes;
  for (size_t cell = 0; cell < job->lineage->cells.count; ++cell)
    if (region_has_cell(&system->region, cell))
      ++layout->counts[group_of(job, cells_shape(&job->lineage->cells, cell))];
  for (size_t g = 0; g < MAX_GROUPS; ++g) {
    if (layout->counts[g] == 0) continue;
    const Rule *rule = g ? &job->integrator.rules[g - 1] : NULL;
    const size_t batches = (layout->counts[g] + lanes - 1) / lanes;
    const size_t factor_count = lanes * (rule ? rule->count : 1);
    const size_t batch_size = lanes * basis->size;
    double *scratch = TAKE(&system->pool, double,
                           kernel_scratch_size(system->kernel, rule ? rule->count : basis->size));
    const size_t matrix_size = basis->n * (rule ? rule->gauss.n : basis->n);
    double *matrix = TAKE(&system->pool, double, matrix_size);
    layout->dofs[g] = TAKE(&system->pool, int32_t, batches * batch_size);
    layout->factors[g] = TAKE(&system->pool, double, batches *factor_count);
    if (!layout->factors[g]) return;
    for (size_t i = (batches - 1) * batch_size; i < batches * batch_size; ++i)
      layout->dofs[g][i] = (int32_t)system->sink;
    memset(layout->factors[g] + (batches - 1) * factor_count, 0, factor_count * sizeof(double));
    memcpy(matrix, rule ? rule->values : basis->mass, matrix_size * sizeof(double));
    system->groups[system->group_count++] =
        (CellBatches){basis->dim, basis->n,        rule ? rule->gauss.n : 0,
                      batches,    layout->dofs[g], layout->factors[g],
                      matrix,     scratch};
    layout->counts[g] = 0;
  }
}

static void scatter(size_t size, const int32_t *slots, size_t stride, double factor,
                    const double *values, double *vector) {
  for (size_t i = 0; i < size; ++i) vector[slots[i * stride]] += factor * values[i];
}

static void add_by_quadrature(Layout *layout, size_t cell, const int32_t *slots, double *factors) {
  Job *job = layout->job;
  Integrator *integrator = &job->integrator;
  const Basis *basis = job->measure->basis;
  const size_t lanes = layout->system->kernel->lanes;
  const Piece piece = job_piece(job, cell);
  const Rule *rule = integrator_enter(integrator, piece.shape, piece.carrier);
  for (size_t k = 0; k < job->measure->count; ++k) {
    for (size_t q = 0; q < rule->count; ++q)
      integrator->at_points[q] = integrator->density[q] * integrator_invariant(integrator, k, q);
    integrator_test(integrator, job->moments);
    scatter(basis->size, slots, lanes, 1, job->moments, layout->moments[k]);
  }
  for (size_t q = 0; factors && q < rule->count; ++q)
    factors[q * lanes] = rule->weights[q] * integrator->density[q];
  if (basis_needs_rebase(basis)) {
    scatter(basis->size, slots, lanes, dot(rule->count, rule->weights, integrator->density),
            layout->unit_diagonal, layout->diagonal);
    return;
  }
  tensor_apply(tensor_power(basis->dim, basis->n, rule->gauss.n, rule->squares),
               integrator->density, job->moments, integrator->scratch);
  scatter(basis->size, slots, lanes, 1, job->moments, layout->diagonal);
}

static void add_cell(Layout *layout, size_t cell) {
  const Job *job = layout->job;
  const System *system = layout->system;
  const Basis *basis = job->measure->basis;
  const size_t size = basis->size;
  const size_t lanes = system->kernel->lanes;
  const Shape shape = cells_shape(&job->lineage->cells, cell);
  const size_t g = group_of(job, shape);
  const size_t lane = layout->counts[g] & (lanes - 1);
  const size_t first = layout->counts[g]++ - lane;
  const int32_t *dofs = system->space->numbering.cell_dofs + cell * size;
  int32_t *slots = layout->dofs[g] + first * size + lane;
  for (size_t i = 0; i < size; ++i) slots[i * lanes] = system->slots[dofs[i]];
  if (g > 0) {
    add_by_quadrature(layout, cell, slots,
                      layout->factors[g] + first * job->integrator.rules[g - 1].count + lane);
    return;
  }
  layout->factors[0][first + lane] = shape.volume;
  if (job->measure->count > 1) {
    add_by_quadrature(layout, cell, slots, NULL);
    return;
  }
  scatter(size, slots, lanes, shape.volume, basis->integrals, layout->moments[0]);
  scatter(size, slots, lanes, shape.volume, layout->unit_diagonal, layout->diagonal);
}

static void lay_out_cells(Pool *brief, Layout *layout) {
  const Basis *basis = layout->job->measure->basis;
  System *system = layout->system;
  const size_t length = system->sink + 1;
  create_groups(layout);
  layout->diagonal = system->y = TAKE_ZEROED(&system->pool, double, length);
  layout->moments[0] = system->x = TAKE_ZEROED(&system->pool, double, length);
  for (size_t k = 1; k < layout->job->measure->count; ++k)
    layout->moments[k] = TAKE_ZEROED(brief, double, length);
  const Basis *scaled =
      basis_needs_rebase(basis) ? basis_create_lobatto(brief, basis->dim, basis->n - 1) : basis;
  layout->unit_diagonal = TAKE(brief, double, basis->size);
  if (!layout->unit_diagonal) return;
  double line[MAX_NODES];
  for (size_t i = 0; i < basis->n; ++i) line[i] = scaled->mass[i * basis->n + i];
  tensor_outer(basis->dim, basis->n, line, layout->unit_diagonal);
  for (size_t cell = 0; cell < system->space->numbering.cell_count; ++cell)
    if (region_has_cell(&system->region, cell)) add_cell(layout, cell);
}

/* The diagonal is condensed like a vector. On Gauss-Lobatto nodes that gives the true diagonal, up
 * to a constant; on others it may fall short, so it is held above the DoF's own share. */
static void collect(const Layout *layout) {
  System *system = layout->system;
  double *inverse = system->inverse_diagonal;
  memcpy(inverse, layout->diagonal, system->rows * sizeof(double));
  system_condense(system, basis_needs_rebase(system->space->basis) ? NULL : system->constraints,
                  layout->diagonal);
  for (size_t row = 0; row < system->rows; ++row) {
    const double entry = larger(fabs(layout->diagonal[row]), inverse[row]);
    inverse[row] = entry > 1e-290 ? 1 / entry : 0;
  }
  for (size_t k = 0; k < layout->job->measure->count; ++k) {
    system_condense(system, system->constraints, layout->moments[k]);
    memcpy(system->moments[k], layout->moments[k], system->rows * sizeof(double));
  }
}

octkeep_status system_build(Job *job, System *system) {
  system->space = job->space;
  system->kernel = job->kernel;
  Pool brief = pool_beside(job->pool);
  Layout layout = {.job = job, .system = system};
  if (number_slots(system)) {
    lay_out_constraints(system);
    lay_out_cells(&brief, &layout);
    system->inverse_diagonal = TAKE(&system->pool, double, system->rows);
    for (size_t k = 0; k < job->measure->count; ++k)
      system->moments[k] = TAKE(&system->pool, double, system->rows);
  }
  const octkeep_status status = agree(job->team);
  if (status == OCTKEEP_OK) collect(&layout);
  pool_empty(&brief);
  return status;
}
