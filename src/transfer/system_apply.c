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

/* y += the tensor power of `matrix` times x, on each tile of the group. */
static void apply_matrix(const System *system, const Group *group, const double *matrix,
                         const double *factors) {
  CellBatches cells = group->cells;
  cells.points = 0;
  cells.factors = factors;
  cells.matrix = matrix;
  system->kernel->cells(&cells, system->x, system->y);
}

/* The same for a matrix that reads inner nodes alone. Most batches are far from the defect, where
 * those are zero. */
static void apply_to_inner(const System *system, const Group *group, const double *matrix,
                           const double *factors) {
  const size_t lanes = system->kernel->lanes;
  const size_t stride = group->type->size * lanes;
  const size_t m = group->type->m;
  const size_t first_inner = (group->cells.dim == 2 ? m + 1 : m * m + m + 1) * lanes;
  for (size_t batch = 0; batch < group->cells.batch_count; ++batch) {
    Group one = *group;
    one.cells.batch_count = 1;
    one.cells.dofs += batch * stride;
    bool loaded = false;
    for (size_t lane = 0; lane < lanes && !loaded; ++lane) {
      const size_t slot = (size_t)one.cells.dofs[first_inner + lane];
      for (size_t i = slot; i < slot + group->type->inner_count && i < system->inner; ++i)
        loaded |= system->x[i] != 0;
    }
    if (loaded) apply_matrix(system, &one, matrix, factors ? factors + batch * lanes : NULL);
  }
}

void system_eliminate(const System *system, double *b) {
  memcpy(system->x, b, system->inner * sizeof(double));
  clear(system->x, system->inner, system->sink + 1);
  clear(system->y, 0, system->sink + 1);
  for (const Group *group = system->groups; group < system->groups + system->group_count; ++group)
    if (group->type) apply_to_inner(system, group, group->type->lift, NULL);
  system_condense(system, system->constraints, system->y);
  for (size_t row = system->inner; row < system->rows; ++row) b[row] -= system->y[row];
}

void system_substitute(const System *system, const double *b, double *solution) {
  const Group *end = system->groups + system->group_count;
  const size_t inner = system->inner;
  expand(system, system->constraints, inner, solution + inner);
  clear(system->x, 0, inner);
  clear(system->y, 0, inner);
  for (const Group *group = system->groups; group < end; ++group)
    if (group->type) apply_matrix(system, group, group->type->extension, NULL);
  for (size_t row = 0; row < inner; ++row) system->x[row] = -b[row];
  for (const Group *group = system->groups; group < end; ++group)
    if (group->type)
      apply_to_inner(system, group, group->type->inner_inverse, group->inverse_factors);
  for (size_t row = 0; row < inner; ++row) solution[row] = -system->y[row];
}

void system_apply_pattern(const System *system, const double *matrix, const RowBundles *constraints,
                          const double *in, double *out) {
  expand(system, constraints, 0, in);
  for (const Group *group = system->groups; group < system->groups + system->group_count; ++group) {
    double assembled[MAX_LATTICE * MAX_LATTICE];
    block_assemble(system->space->basis->n, matrix, group->cells.n, assembled);
    apply_matrix(system, group, assembled, NULL);
  }
  system_condense(system, constraints, system->y);
  memcpy(out, system->y, system->rows * sizeof(double));
}
