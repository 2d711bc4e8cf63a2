#include "transfer/solve.h"

#include <string.h>

#include "transfer/rebase.h"

/* AztecOO squares the right-hand side, and takes small inner products for a breakdown. */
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
  for (size_t dof = 0; dof < system->space->numbering.count; ++dof)
    system->y[system->slots[dof]] = defect->vector[dof];
  system_condense(system, system->constraints, system->y);
  for (size_t row = 0; row < system->rows; ++row)
    b[row] = system->inverse_diagonal[row] > 0 ? system->y[row] : 0;
}

/* The DoFs just outside the region are left with a residual of less than half of D x at those just
 * inside. */
static bool is_cut_off(const Job *job, const System *system, const double *b, const double *x) {
  const Region *region = &system->region;
  if (!region->dofs) return false;
  double excess = 0;
  for (size_t row = 0; row < system->rows; ++row) {
    const double allowed = job->field->rtol * b[row];
    excess -= allowed * allowed;
    if (region->dofs[system->row_dofs[row]] + 1U < region->layers || x[row] == 0) continue;
    const double residual = x[row] / system->inverse_diagonal[row] / 2;
    excess += residual * residual;
  }
  return team_total(job->team, excess) > 0;
}

static octkeep_status run_cg(Job *job, const LinearProblem *problem, double *b, double *x) {
  const SolveResult result = job->backend->solve(problem, b, x);
  Heap *heap = job->pool->heap;
  heap->peak_bytes = size_max(heap->peak_bytes, heap->bytes + result.workspace_bytes);
  job->report->iterations += result.iterations;
  job->profile->solved_dofs += (int64_t)problem->rows;
  if (result.end == SOLVE_NO_MEMORY)
    return refuse(job->team, OCTKEEP_ERROR_MEMORY,
                  "a rank has no memory for the solver's workspace. Free some or use more ranks, "
                  "then repeat the call.");
  if (result.end == SOLVE_CONVERGED ||
      (result.end == SOLVE_STAGNATED && result.residual <= ROUND_OFF_RESIDUAL))
    return OCTKEEP_OK;
  return refuse(
      job->team, OCTKEEP_ERROR_NOT_CONVERGED,
      "the mass solve for field \"%s\" did not converge: after %d iterations its relative "
      "residual is %.1e, and the tolerance is %.1e. Raise OCTKEEP_MAX_ITERATIONS or "
      "OCTKEEP_RTOL, or the field's own settings; mass is exact at any tolerance.",
      job->measure->name, result.iterations, result.residual, problem->rtol);
}

octkeep_status solve_mass_system(Job *job, const System *system, const Defect *defect,
                                 double *correction, bool *cut_off) {
  const size_t rows = system->rows;
  double *b = TAKE(job->pool, double, rows);
  TRY(agree(job->team));
  collect_right_side(system, defect, b);
  LinearProblem problem = {job->team->comm,
                           rows,
                           apply_plain,
                           (void *)system,
                           system->inverse_diagonal,
                           job->field->rtol,
                           job->field->max_iterations};
  Rebase rebase;
  const bool rebased = basis_needs_rebase(job->measure->basis);
  if (rebased) {
    TRY(rebase_create(job->pool, system, &rebase));
    rebase_apply_transpose(&rebase, b);
    problem.apply = apply_rebased;
    problem.user = &rebase;
  }

  const double largest = team_largest(job->team, max_norm(rows, b));
  const double scale = scale_towards(largest, RIGHT_SIDE_EXPONENT);
  for (size_t row = 0; row < rows; ++row) b[row] *= scale;
  if (largest > 0) {
    TRY(run_cg(job, &problem, b, correction));
  } else {
    memset(correction, 0, rows * sizeof(double));
  }
  *cut_off = is_cut_off(job, system, b, correction);
  if (rebased) rebase_apply(&rebase, correction, correction);
  for (size_t row = 0; row < rows; ++row) correction[row] *= 1 / scale;
  pool_drop(job->pool, b);
  return OCTKEEP_OK;
}
