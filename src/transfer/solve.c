#include "transfer/solve.h"

#include <string.h>

#include "transfer/rebase.h"

/* CG squares the residual, and AztecOO takes small inner products for a breakdown. */
#define RIGHT_SIDE_EXPONENT 40

/* A solve whose true residual stalls below this has reached round-off, and can do no better. */
#define ROUND_OFF_RESIDUAL 1e-7

static void apply_plain(void *system, const double *x, double *y) { system_apply(system, x, y); }

static void apply_rebased(void *user, const double *x, double *y) {
  const Rebase *rebase = user;
  rebase_apply(rebase, x, y);
  system_apply(rebase->system, y, y);
  rebase_apply_transpose(rebase, y);
}

static void collect_right_side(const System *system, const Defect *defect, double *b) {
  const size_t size = system->space->basis->size;
  for (size_t i = 0; i < defect->count; ++i)
    system_scatter(system, defect->cells[i], 1, defect->vectors + i * size, b);
  system_condense(system, system->constraints, b);
}

/* Scales b by a power of two, which it returns. */
static double normalise(const Job *job, const System *system, double *b) {
  const double *inverse = system->inverse_diagonal;
  double largest = 0;
  for (size_t row = 0; row < system->rows; ++row)
    if (fabs(inverse[row] * b[row]) > largest) largest = fabs(inverse[row] * b[row]);
  const double scale = scale_towards(team_largest(job->team, largest), RIGHT_SIDE_EXPONENT);
  for (size_t row = 0; row < system->rows; ++row) b[row] *= inverse[row] > 0 ? scale : 0;
  return scale;
}

/* A residual r is small against b in two senses. |D^-1 r| is in the units of the field, so the
 * smallest cells count as much as the largest. The sum of r is the mass that step 4 will have to
 * put back, which comes mostly from the largest. */
static void set_tolerance(const Job *job, const System *system, const double *b,
                          LinearProblem *problem) {
  double squares = 0;
  double absolute = 0;
  for (size_t row = 0; row < system->rows; ++row) {
    const double scaled = system->inverse_diagonal[row] * b[row];
    squares += scaled * scaled;
    absolute += fabs(b[row]);
  }
  Sum sums[2] = {{squares, 0}, {absolute, 0}};
  team_sum(job->team, sums, 2);
  const double norm = sqrt(sum_value(sums[0]));
  problem->tolerance = job->field->rtol * norm;
  problem->sum_weight = norm > 0 ? norm / sum_value(sums[1]) : 0;
}

/* The DoFs just outside the region are left with a residual of up to half of D x at those just
 * inside. */
static bool is_cut_off(const Job *job, const System *system, const LinearProblem *problem,
                       const double *x) {
  const Region *region = &system->region;
  if (!region->dofs) return false;
  Sum sums[2] = {{0, 0}, {0, 0}};
  for (size_t row = 0; row < system->rows; ++row) {
    if (region->dofs[system->row_dofs[row]] + 1U < region->layers || x[row] == 0) continue;
    sums[0].high += x[row] * x[row];
    sums[1].high += x[row] / system->inverse_diagonal[row];
  }
  team_sum(job->team, sums, 2);
  return larger(sqrt(sum_value(sums[0])), fabs(sum_value(sums[1])) * problem->sum_weight) >
         2 * problem->tolerance;
}

/* On a very steeply graded mesh, the true residual drifts from the one that CG updates. So CG
 * resumes for as long as that helps. */
static octkeep_status run_cg(Job *job, LinearProblem *problem, double *b, double *x) {
  const double rtol = job->field->rtol;
  Heap *heap = job->pool->heap;
  job->profile->solved_dofs += (int64_t)problem->rows;
  double residual = INFINITY;
  for (bool helps = true; helps && problem->max_iterations > 0; problem->resumes = true) {
    const SolveResult result = job->backend->solve(problem, b, x);
    heap->peak_bytes = size_max(heap->peak_bytes, heap->bytes + result.workspace_bytes);
    job->report->iterations += result.iterations;
    problem->max_iterations -= result.iterations;
    if (result.end == SOLVE_NO_MEMORY)
      return refuse(job->team, OCTKEEP_ERROR_MEMORY,
                    "a rank has no memory for the solver's workspace. Free some or use more ranks, "
                    "then repeat the call.");
    const double previous = residual;
    residual = result.residual / problem->tolerance * rtol;
    if (residual <= 2 * rtol && result.end == SOLVE_CONVERGED) return OCTKEEP_OK;
    helps = residual < previous / 4;
    if (!helps && residual <= ROUND_OFF_RESIDUAL && result.end == SOLVE_CONVERGED)
      return OCTKEEP_OK;
  }
  return refuse(
      job->team, OCTKEEP_ERROR_NOT_CONVERGED,
      "the mass solve for field \"%s\" did not converge: after %d iterations its relative "
      "residual is %.1e, and the tolerance is %.1e. Raise OCTKEEP_MAX_ITERATIONS or "
      "OCTKEEP_RTOL, or the field's own settings; mass is exact at any tolerance.",
      job->measure->name, job->field->max_iterations - problem->max_iterations, residual, rtol);
}

octkeep_status solve_mass_system(Job *job, const System *system, const Defect *defect,
                                 double *correction, bool *cut_off) {
  const size_t rows = system->rows;
  const size_t inner = system->inner;
  double *b = TAKE_ZEROED(job->pool, double, system->sink + 1);
  TRY(agree(job->team));
  LinearProblem problem = {.comm = job->team->comm,
                           .rows = rows - inner,
                           .apply = apply_plain,
                           .user = (void *)system,
                           .inverse_diagonal = system->inverse_diagonal + inner,
                           .max_iterations = job->field->max_iterations};
  Rebase rebase;
  const bool rebased = basis_needs_rebase(job->measure->basis);
  if (rebased) {
    TRY(rebase_create(job->pool, system, &rebase));
    problem.apply = apply_rebased;
    problem.user = &rebase;
  }
  collect_right_side(system, defect, b);
  if (rebased) rebase_apply_transpose(&rebase, b);
  const double scale = normalise(job, system, b);

  /* Eliminated rows have no residual, so CG's residual is that of the whole system. */
  set_tolerance(job, system, b, &problem);
  system_eliminate(system, b);
  if (problem.tolerance > 0) {
    TRY(run_cg(job, &problem, b + inner, correction + inner));
  } else {
    memset(correction + inner, 0, (rows - inner) * sizeof(double));
  }
  system_substitute(system, b, correction);
  *cut_off = is_cut_off(job, system, &problem, correction);
  if (rebased) rebase_apply(&rebase, correction, correction);
  for (size_t row = 0; row < rows; ++row) correction[row] *= 1 / scale;
  pool_drop(job->pool, b);
  return OCTKEEP_OK;
}
