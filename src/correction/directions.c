#include "correction/directions.h"

#include <string.h>

/* The error of phi goes into the field with each transfer, so it is solved for at least as well as
 * by default. */
#define DIRECTION_TOLERANCE ((Tolerance){1e-6, 1000})

/* Of the function's size, in a constraint that it meets. */
#define CONSTRAINT_NOISE 1e-12

/* Collective. Adds M^-1 load to the rows of each vector. */
static octkeep_status add_solutions(Pool *pool, const Solved *field, size_t count,
                                    double *const *loads, double *const *vectors) {
  const MassOperator *op = field->op;
  const Tolerance least = DIRECTION_TOLERANCE;
  const Tolerance tolerance = {smaller(field->tolerance.rtol, least.rtol),
                               (int)larger(field->tolerance.max_iterations, least.max_iterations)};
  Correction solutions[MAX_INTEGRALS] = {0};
  Equation equations[MAX_INTEGRALS] = {0};
  for (size_t k = 0; k < count; ++k)
    equations[k] = (Equation){field->name, NULL, loads[k], &solutions[k]};
  TRY(solve_mass_systems(pool, field->backend, op, tolerance, equations, count));
  for (size_t k = 0; k < count; ++k) {
    for (size_t row = 0; row < op->rows; ++row)
      vectors[k][op->row_dofs[row]] += solutions[k].vector[row];
    field->correction->unknowns += solutions[k].unknowns;
    field->correction->iterations += solutions[k].iterations;
    pool_drop(pool, solutions[k].vector);
  }
  return OCTKEEP_OK;
}

/* Collective. Replaces f by phi on the rows. Only what f has beyond the constraints needs a solve,
 * so a zero background far from the walls stays zero. */
static octkeep_status project(Pool *pool, const Solved *field, double *f, bool *has_layer) {
  const Space *space = field->space;
  const size_t count = space->numbering.count;
  *has_layer = false;
  if (space->stages.count == 1 && !space->has_walls) return OCTKEEP_OK;
  double *beyond = TAKE(pool, double, count);
  double largest = max_norm(count, f);
  TRY(agree_and_max(pool_ranks(pool), &largest, 1));
  space_distribute_with(space, NULL, memcpy(beyond, f, count * sizeof(double)));
  for (size_t dof = 0; dof < count; ++dof) {
    const double excess = f[dof] - beyond[dof];
    beyond[dof] = fabs(excess) > CONSTRAINT_NOISE * largest ? excess : 0;
    *has_layer |= beyond[dof] != 0;
  }
  *has_layer = ranks_any(pool_ranks(pool), *has_layer);
  double *load = *has_layer ? TAKE_ZEROED(pool, double, count) : NULL;
  if (load) field->test(pool, field->source, 0, field->op->is_nominal, beyond, load);
  pool_drop(pool, beyond);
  if (*has_layer) TRY(add_solutions(pool, field, 1, &load, &f));
  pool_drop(pool, load);
  return OCTKEEP_OK;
}

/* Collective. Writes one component of v, or of 1, and zero for the others. */
static void write_shape(const Solved *field, size_t component, bool scales, double *f) {
  const MassOperator *op = field->op;
  const size_t count = field->space->numbering.count;
  if (scales) {
    memcpy(f, field->injected, count * sizeof(double));
    for (size_t row = 0; row < op->rows; ++row)
      f[op->row_dofs[row]] += field->correction->vector[row];
    space_distribute(field->space, f);
    for (size_t dof = 0; field->lifting && dof < count; ++dof) f[dof] -= field->lifting[dof];
  } else {
    space_fill_with_one(field->space, f);
  }
  for (size_t dof = 0; field->components > 1 && dof < count; ++dof)
    if (dof % field->components != component) f[dof] = 0;
}

static octkeep_status find_for_invariants(Pool *pool, const Solved *field, size_t count,
                                          double *const *vectors) {
  const size_t length = field->space->numbering.count;
  double *loads[MAX_INTEGRALS] = {NULL};
  for (size_t k = 0; k < count; ++k) loads[k] = TAKE_ZEROED(pool, double, length);
  double *one = TAKE(pool, double, length);
  if (one) space_fill_with_one(field->space, one);
  for (size_t k = 0; one && k < count; ++k)
    field->test(pool, field->source, k + 1, field->op->is_nominal, one, loads[k]);
  TRY(add_solutions(pool, field, count, loads, vectors));
  for (size_t k = 0; k < count; ++k) pool_drop(pool, loads[k]);
  pool_drop(pool, one);
  return OCTKEEP_OK;
}

octkeep_status find_directions(Pool *pool, const Solved *field, Directions *directions) {
  *directions = (Directions){.count = field->defect->balance.count};
  const bool has_invariants = directions->count > field->components;
  double **vectors = directions->vectors;
  for (size_t k = 0; k < directions->count; ++k)
    vectors[k] = TAKE_ZEROED(pool, double, field->space->numbering.count);
  TRY(agree(pool_ranks(pool)));
  for (size_t c = 0; c < field->components; ++c) {
    directions->scales[c] = field->may_scale && !has_invariants && field->defect->has_one_sign[c];
    write_shape(field, c, directions->scales[c], vectors[c]);
    TRY(project(pool, field, vectors[c], &directions->has_layer[c]));
  }
  return has_invariants ? find_for_invariants(pool, field, directions->count - 1, vectors + 1)
                        : OCTKEEP_OK;
}
