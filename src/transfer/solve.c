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

/* Fills the slot vector b with the defect, scaled. Returns the scale. */
static double collect_right_side(const Job *job, const System *system, const Defect *defect,
                                 double *b) {
  const size_t size = system->space->basis->size;
  const double largest = team_largest(job->team, max_norm(defect->count * size, defect->vectors));
  const double scale = scale_towards(largest, RIGHT_SIDE_EXPONENT);
  for (size_t i = 0; i < defect->count; ++i)
    system_scatter(system, defect->cells[i], scale, defect->vectors + i * size, b);
  system_condense(system, system->constraints, b);
  for (size_t row = system->inner; row < system->rows; ++row)
    if (system->inverse_diagonal[row] == 0) b[row] = 0;
  return scale;
}

static double norm(const Job *job, size_t count, const double *vector) {
  return sqrt(team_total(job->team, dot(count, vector, vector)));
}

/* The DoFs just outside the region are left with a residual of less than half of D x at those just
 * inside. */
static bool is_cut_off(const Job *job, const System *system, double allowed, const double *x) {
  const Region *region = &system->region;
  if (!region->dofs) return false;
  double squares = 0;
  for (size_t row = 0; row < system->rows; ++row) {
    if (region->dofs[system->row_dofs[row]] + 1U < region->layers || x[row] == 0) continue;
    const double residual = x[row] / system->inverse_diagonal[row] / 2;
    squares += residual * residual;
  }
  return team_total(job->team, squares) > allowed * allowed;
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
      job->measure->name, result.iterations, result.residual * job->field->rtol / problem->rtol,
      job->field->rtol);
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
  const double scale = collect_right_side(job, system, defect, b);
  if (rebased) rebase_apply_transpose(&rebase, b);

  /* Eliminated rows have no residual, so CG's residual is that of the whole system. */
  const double allowed = job->field->rtol * norm(job, rows, b);
  system_eliminate(system, b);
  const double start = norm(job, rows - inner, b + inner);
  if (start > allowed) {
    problem.rtol = allowed / start;
    TRY(run_cg(job, &problem, b + inner, correction + inner));
  } else {
    memset(correction + inner, 0, (rows - inner) * sizeof(double));
  }
  system_substitute(system, b, correction);
  *cut_off = is_cut_off(job, system, allowed, correction);
  if (rebased) rebase_apply(&rebase, correction, correction);
  for (size_t row = 0; row < rows; ++row) correction[row] *= 1 / scale;
  pool_drop(job->pool, b);
  return OCTKEEP_OK;
}
