#include "correction/solve.h"

#include <string.h>

#include "mass/rebase.h"

/* CG squares the residual, and AztecOO takes small inner products for a breakdown. */
#define RIGHT_SIDE_EXPONENT 40

/* A solve whose true residual stalls below this has reached round-off, and can do no better. */
#define ROUND_OFF_RESIDUAL 1e-7

/* In a vector of several fields. Longer ones fall out of the cache, which costs more than sharing
 * saves. */
#define MAX_JOINT_LENGTH 3e5

/* A field's right-hand side b, as CG sees it.
 *
 * A residual r is small against b in two senses. |D^-1 r| is in the units of the field, so the
 * smallest cells count as much as the largest. The sum of r is the mass that step 4 will have to
 * put back, which comes mostly from the largest. */
typedef struct {
  double scale; /* a power of two, which the rest includes */
  double norm;  /* |D^-1 b| */
  double absolute_sum;
} RightSide;

typedef struct {
  const Backend *backend;
  const MassOperator *op;
  Tolerance tolerance;
  const Equation *equations;
  RightSide *sides;
  size_t count;
  const Rebase *rebase; /* or NULL */
  Schur schur;
  double *b, *x; /* of CG */
} Solve;

/* How many of `count` fields to solve for at once. */
static size_t solve_width(const MassOperator *op, size_t count) {
  if (count == 1 || operator_needs_rebase(op)) return 1;
  const size_t length =
      size_max(operator_outer_count(op), size_max(op->halo.shared_count, op->halo.ghost_count));
  const double most = MAX_JOINT_LENGTH / ranks_largest(pool_ranks(&op->pool), (double)length);
  const size_t solves = (count - 1) / size_max((size_t)smaller(most, MAX_WIDTH), 1) + 1;
  return (count - 1) / solves + 1;
}

static void apply(void *user, const double *x, double *y) {
  const Solve *solve = user;
  if (solve->rebase) rebase_apply(solve->rebase, x, y);
  schur_apply(&solve->schur, solve->rebase ? y : x, y);
  if (solve->rebase) rebase_apply_transpose(solve->rebase, y);
}

static void collect_right_side(Pool *pool, const MassOperator *op, Equation equation, double *b) {
  Defect *defect = equation.defect;
  memset(b, 0, (op->sink + 1) * sizeof(double));
  if (defect) {
    for (size_t i = 0, at = 0; i < defect->count; ++i) {
      operator_scatter(op, defect->cells[i], 1, defect->vectors + at, b);
      at += space_element(op->space, defect->cells[i])->size;
    }
    pool_drop(pool, defect->vectors);
    defect->vectors = NULL;
  } else {
    for (size_t dof = 0; dof < op->space->numbering.count; ++dof)
      b[op->slots[dof]] += equation.load[dof];
  }
  operator_condense(op, op->constraints, b);
}

/* Of b times side->scale. Returns the sum over the ranks of their largest entries of D^-1
 * times that. */
static double measure_scaled(const MassOperator *op, const double *b, RightSide *side) {
  const double scale = side->scale;
  double largest = 0;
  Sum sums[3] = {{0, 0}};
  for (size_t row = 0; row < op->rows; ++row) {
    if (b[row] == 0 || op->inverse_diagonal[row] == 0) continue;
    const double value = fabs(scale * b[row]);
    const double scaled = op->inverse_diagonal[row] * value;
    largest = larger(scaled, largest);
    sums[0].high += scaled * scaled;
    sums[1].high += value;
  }
  sums[2].high = largest;
  ranks_sum(pool_ranks(&op->pool), sums, 3);
  *side = (RightSide){scale, sqrt(sum_value(sums[0])), sum_value(sums[1])};
  return sums[2].high;
}

/* One pass will do unless the squares leave the range of doubles. */
static RightSide measure_right_side(const MassOperator *op, const double *b) {
  RightSide side = {.scale = 1};
  const double largest = measure_scaled(op, b, &side);
  const double scale = scale_towards(largest, RIGHT_SIDE_EXPONENT);
  if (largest > 1e-60 && largest < 1e60) {
    return (RightSide){scale, scale * side.norm, scale * side.absolute_sum};
  }
  side.scale = scale;
  measure_scaled(op, b, &side);
  return side;
}

/* The DoFs just outside the region are left with a residual of up to half of D x at those just
 * inside. */
static bool is_cut_off(const MassOperator *op, const double *d, RightSide side, double rtol) {
  const Region *region = &op->region;
  if (!region->dofs || side.norm == 0) return false;
  Sum sums[2] = {{0, 0}, {0, 0}};
  for (size_t row = 0; row < op->rows; ++row) {
    if (region->dofs[op->row_dofs[row]] + 1U < region->layers) continue;
    const double x = side.scale * d[row];
    sums[0].high += x * x;
    if (x != 0) sums[1].high += x / op->inverse_diagonal[row];
  }
  ranks_sum(pool_ranks(&op->pool), sums, 2);
  return larger(sqrt(sum_value(sums[0])) / side.norm,
                fabs(sum_value(sums[1])) / side.absolute_sum) > 2 * rtol;
}

/* On a very steeply graded mesh, the true residual drifts from the one that CG updates. So CG
 * resumes for as long as that helps. */
static octkeep_status run_cg(const Solve *solve, LinearProblem *problem, double *b, double *x) {
  const double rtol = solve->tolerance.rtol;
  Heap *heap = solve->op->pool.heap;
  for (size_t f = 0; f < solve->count; ++f)
    solve->equations[f].correction->unknowns += problem->rows;
  double residual = INFINITY;
  for (bool helps = true; helps && problem->max_iterations > 0; problem->resumes = true) {
    const SolveResult result = solve->backend->solve(problem, b, x);
    heap->peak_bytes = size_max(heap->peak_bytes, heap->bytes + result.workspace_bytes);
    for (size_t f = 0; f < solve->count; ++f)
      solve->equations[f].correction->iterations += result.iterations;
    problem->max_iterations -= result.iterations;
    if (result.end == SOLVE_NO_MEMORY)
      return refuse(heap->ranks, OCTKEEP_ERROR_MEMORY,
                    "a rank has no memory for the solver's workspace. Free some or use more ranks, "
                    "then repeat the call.");
    const double previous = residual;
    residual = result.residual;
    if (residual <= 2 * rtol && result.end == SOLVE_CONVERGED) return OCTKEEP_OK;
    helps = residual < previous / 4;
    if (!helps && residual <= ROUND_OFF_RESIDUAL && result.end == SOLVE_CONVERGED)
      return OCTKEEP_OK;
  }
  return refuse(
      heap->ranks, OCTKEEP_ERROR_NOT_CONVERGED,
      "the mass solve for field \"%s\" did not converge: after %d iterations its relative "
      "residual is %.1e, and the tolerance is %.1e. Raise OCTKEEP_MAX_ITERATIONS or "
      "OCTKEEP_RTOL, or the field's own settings; mass is exact at any tolerance.",
      solve->equations->name, solve->tolerance.max_iterations - problem->max_iterations, residual,
      rtol);
}

/* Collective. */
static octkeep_status make_room(Pool *temporary, Solve *solve) {
  const size_t length = (solve->op->rows - solve->op->inner) * solve->count;
  solve->b = TAKE(temporary, double, length);
  solve->x = TAKE(temporary, double, length);
  schur_create(temporary, solve->op, solve->count, &solve->schur);
  return agree(pool_ranks(temporary));
}

/* Replaces the right-hand sides of the Schur complement by its solutions, or leaves them. */
static octkeep_status solve_outer(Solve *solve) {
  const MassOperator *op = solve->op;
  const size_t width = solve->count;
  LinearProblem problem = {.comm = pool_ranks(&op->pool)->comm,
                           .rows = op->rows - op->inner,
                           .width = width,
                           .apply = apply,
                           .user = solve,
                           .inverse_diagonal = op->inverse_diagonal + op->inner,
                           .tolerance = solve->tolerance.rtol,
                           .max_iterations = solve->tolerance.max_iterations};
  double *b = solve->b;
  double *x = solve->x;
  for (size_t f = 0; f < width; ++f) {
    const RightSide side = solve->sides[f];
    const double *own = solve->equations[f].correction->vector + op->inner;
    for (size_t row = 0; row < problem.rows; ++row)
      b[row * width + f] = problem.inverse_diagonal[row] > 0 ? side.scale * own[row] : 0;
    problem.norm_weights[f] = side.norm > 0 ? 1 / side.norm : 0;
    problem.sum_weights[f] = side.norm > 0 ? 1 / side.absolute_sum : 0;
  }
  TRY(run_cg(solve, &problem, b, x));
  for (size_t f = 0; f < width; ++f) {
    const double factor = 1 / solve->sides[f].scale;
    double *own = solve->equations[f].correction->vector + op->inner;
    for (size_t row = 0; row < problem.rows; ++row) own[row] = factor * x[row * width + f];
  }
  return OCTKEEP_OK;
}

static octkeep_status solve_alone(const Solve *all, size_t f) {
  Pool temporary = pool_beside(&all->op->pool);
  Solve solve = {all->backend,       all->op,        all->tolerance,
                 &all->equations[f], &all->sides[f], .count = 1};
  octkeep_status status = make_room(&temporary, &solve);
  if (status == OCTKEEP_OK) status = solve_outer(&solve);
  pool_empty(&temporary);
  return status;
}

/* Up to MAX_WIDTH equations, in one CG. */
static octkeep_status solve_jointly(Pool *pool, Pool *temporary, Solve solve) {
  const MassOperator *op = solve.op;
  RightSide sides[MAX_WIDTH];
  solve.sides = sides;
  for (size_t f = 0; f < solve.count; ++f)
    solve.equations[f].correction->vector = TAKE(pool, double, op->sink + 1);
  TRY(make_room(temporary, &solve));
  /* Eliminated rows have no residual, so CG's residual is that of the whole system. */
  for (size_t f = 0; f < solve.count; ++f) {
    double *b = solve.equations[f].correction->vector;
    collect_right_side(pool, op, solve.equations[f], b);
    if (solve.rebase) rebase_apply_transpose(solve.rebase, b);
    sides[f] = measure_right_side(op, b);
    operator_eliminate(op, b);
  }
  octkeep_status status = solve_outer(&solve);
  if (status == OCTKEEP_ERROR_NOT_CONVERGED && solve.count > 1) {
    /* A field may need fewer iterations alone, and one that fails must be named. */
    forget_failure(pool_ranks(pool));
    for (size_t f = 0; f < solve.count; ++f) TRY(solve_alone(&solve, f));
    status = OCTKEEP_OK;
  }
  for (size_t f = 0; status == OCTKEEP_OK && f < solve.count; ++f) {
    Correction *correction = solve.equations[f].correction;
    operator_substitute(op, correction->vector);
    correction->cut_off = is_cut_off(op, correction->vector, sides[f], solve.tolerance.rtol);
    if (solve.rebase) rebase_apply(solve.rebase, correction->vector, correction->vector);
  }
  return status;
}

octkeep_status solve_mass_systems(Pool *pool, const Backend *backend, const MassOperator *op,
                                  Tolerance tolerance, const Equation *equations, size_t count) {
  Pool temporary = pool_beside(pool);
  Rebase rebase;
  const bool rebased = operator_needs_rebase(op);
  octkeep_status status = rebased ? rebase_create(&temporary, op, &rebase) : OCTKEEP_OK;
  const size_t width = solve_width(op, count);
  for (size_t first = 0; status == OCTKEEP_OK && first < count; first += width) {
    Pool workspace = pool_beside(pool);
    status = solve_jointly(pool, &workspace,
                           (Solve){backend, op, tolerance, equations + first,
                                   .count = count - first < width ? count - first : width,
                                   .rebase = rebased ? &rebase : NULL});
    pool_empty(&workspace);
  }
  pool_empty(&temporary);
  return status;
}
