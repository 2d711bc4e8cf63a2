#include <string.h>

#include "transfer/system.h"

static void clear(double *vector, size_t first, size_t end) {
  memset(vector + first, 0, (end - first) * sizeof(double));
}

/* Fills system->x from the rows from `first` on, and clears system->y from there. */
static void expand(const System *system, const RowBundles *constraints, size_t first,
                   const double *in) {
  const Stages *stages = &system->space->stages;
  double *x = system->x;
  memcpy(x + first, in, (system->rows - first) * sizeof(double));
  clear(x, constraints ? system->sink : system->rows, system->sink + 1);
  for (size_t stage = 0; stage < (constraints ? stages->count : 1); ++stage) {
    if (stage > 0) system->kernel->expand(&constraints[stage], x);
    if (stages->shared[stage]) halo_import(&system->halo, x);
  }
  clear(system->y, first, system->sink + 1);
}

void system_condense(const System *system, const RowBundles *constraints, double *y) {
  const Stages *stages = &system->space->stages;
  const Halo *halo = &system->halo;
  for (size_t stage = constraints ? stages->count : 1; stage-- > 0;) {
    if (stages->shared[stage]) {
      halo_export(halo, COMBINE_SUM, y);
      for (size_t i = 0; i < halo->ghost_count; ++i) y[halo->ghosts[i]] = 0;
    }
    if (stage > 0) system->kernel->condense(&constraints[stage], y);
  }
}

void system_apply(const System *system, const double *in, double *out) {
  const Kernel *kernel = system->kernel;
  expand(system, system->constraints, system->inner, in);
  for (const Group *group = system->groups; group < system->groups + system->group_count; ++group)
    (group->type ? kernel->blocks : kernel->cells)(&group->cells, system->x, system->y);
  system_condense(system, system->constraints, system->y);
  memcpy(out, system->y + system->inner, (system->rows - system->inner) * sizeof(double));
}

/* y += the tensor power of `matrix` times x, on each tile. */
static void apply_matrix(const System *system, CellBatches cells, const double *matrix,
                         const double *factors, const double *x, double *y) {
  cells.points = 0;
  cells.factors = factors;
  cells.matrix = matrix;
  system->kernel->cells(&cells, x, y);
}

/* A block's inner DoFs have consecutive slots, from that of its first inner node. */
static bool has_inner_load(const System *system, const Group *group, const int32_t *dofs,
                           const double *b) {
  const size_t lanes = system->kernel->lanes;
  const size_t m = group->type->m;
  dofs += (group->cells.dim == 2 ? m + 1 : m * m + m + 1) * lanes;
  for (size_t lane = 0; lane < lanes; ++lane) {
    const size_t slot = (size_t)dofs[lane];
    const size_t count = group->type->inner_count;
    if (slot + count <= system->inner && max_norm(count, b + slot) > 0) return true;
  }
  return false;
}

/* apply_matrix for a matrix that reads the inner nodes of b alone. Most batches are far from the
 * defect, where those are zero. */
static void apply_to_inner(const System *system, const Group *group, const double *matrix,
                           const double *factors, const double *b, double *y) {
  const size_t lanes = system->kernel->lanes;
  CellBatches one = group->cells;
  one.batch_count = 1;
  for (size_t batch = 0; batch < group->cells.batch_count;
       ++batch, one.dofs += group->type->size * lanes)
    if (has_inner_load(system, group, one.dofs, b))
      apply_matrix(system, one, matrix, factors ? factors + batch * lanes : NULL, b, y);
}

void system_eliminate(const System *system, double *b) {
  clear(system->y, 0, system->sink + 1);
  for (const Group *group = system->groups; group < system->groups + system->group_count; ++group)
    if (group->type) apply_to_inner(system, group, group->type->lift, NULL, b, system->y);
  system_condense(system, system->constraints, system->y);
  for (size_t row = system->inner; row < system->rows; ++row) b[row] -= system->y[row];
}

/* Both matrices add exact zeros to the outer slots. */
void system_substitute(const System *system, const double *b, double *solution) {
  const Group *end = system->groups + system->group_count;
  const size_t inner = system->inner;
  for (size_t row = inner; row < system->rows; ++row) system->y[row] = -solution[row];
  expand(system, system->constraints, inner, system->y + inner);
  clear(system->x, 0, inner);
  clear(solution, 0, inner);
  clear(solution, system->rows, system->sink + 1);
  for (const Group *group = system->groups; group < end; ++group) {
    if (!group->type) continue;
    apply_matrix(system, group->cells, group->type->extension, NULL, system->x, solution);
    apply_to_inner(system, group, group->type->inner_inverse, group->inverse_factors, b, solution);
  }
}

void system_apply_pattern(const System *system, const double *matrix, const RowBundles *constraints,
                          const double *in, double *out) {
  expand(system, constraints, 0, in);
  for (const Group *group = system->groups; group < system->groups + system->group_count; ++group) {
    double assembled[MAX_LATTICE * MAX_LATTICE];
    block_assemble(system->space->basis->n, matrix, group->cells.n, assembled);
    apply_matrix(system, group->cells, assembled, NULL, system->x, system->y);
  }
  system_condense(system, constraints, system->y);
  memcpy(out, system->y, system->rows * sizeof(double));
}
