/* The solve of solver/backend.h, on AztecOO's C interface. AztecOO exits on misuse and when it runs
 * out of memory, and keeps global state; this file keeps it clear of all three. */
#include <az_aztec.h>
#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "core/sum.h"
#include "core/width.h"
#include "solver/backend.h"
#include "solver/residual.h"

/* Covers AztecOO's small allocations, and the allocator's own. */
#define SPARE_BYTES ((size_t)1 << 20)

static pthread_mutex_t aztec_in_use = PTHREAD_MUTEX_INITIALIZER;

typedef struct {
  const LinearProblem *problem;
  const double *solution;
  bool at_zero;             /* the next product is with x = 0 */
  bool true_residual;       /* the last product was with the solution */
  int last_test, next_test; /* iterations */
  SolveResult *result;
} Solve;

static size_t length_of(const LinearProblem *problem) { return problem->rows * problem->width; }

static void multiply(double *x, double *y, AZ_MATRIX *matrix, int *machine) {
  (void)machine;
  Solve *solve = AZ_get_matvec_data(matrix);
  solve->true_residual = x == solve->solution;
  if (solve->at_zero) {
    memset(y, 0, length_of(solve->problem) * sizeof(double));
    solve->at_zero = false;
  } else {
    solve->problem->apply(solve->problem->user, x, y);
  }
}

ALWAYS_INLINE void scale_rows(size_t width, size_t rows, const double *restrict factors,
                              double *restrict values) {
  for (size_t row = 0; row < rows; ++row)
    for (size_t f = 0; f < width; ++f) values[row * width + f] *= factors[row];
}

/* NOLINTNEXTLINE(readability-non-const-parameter): the signature is AztecOO's. */
static void jacobi(double *z, int *options, int *machine, double *parameters, AZ_MATRIX *matrix,
                   AZ_PRECOND *preconditioner) {
  (void)options, (void)machine, (void)parameters, (void)preconditioner;
  const LinearProblem *problem = ((const Solve *)AZ_get_matvec_data(matrix))->problem;
  WITH_WIDTH(problem->width, scale_rows, problem->rows, problem->inverse_diagonal, z);
}

static double measure(const LinearProblem *problem, const double *r) {
  double totals[2 * MAX_WIDTH];
  residual_add_up(problem, r, NULL, totals);
  MPI_Allreduce(MPI_IN_PLACE, totals, 2 * (int)problem->width, MPI_DOUBLE, MPI_SUM, problem->comm);
  return residual_measure(problem, totals);
}

/* Two thirds of the iterations that the latest rate calls for, but at least one for each digit. */
static int iterations_to_next_test(const Solve *solve, int iteration, double previous) {
  const double digits = log10(solve->result->residual / solve->problem->tolerance);
  if (!(digits > 0 && digits < 20)) return 1;
  const int done = iteration - solve->last_test;
  const double gained = log10(previous / solve->result->residual);
  const double expected = done > 0 && gained > 0 ? done * digits / gained : 0;
  return (int)larger(larger(digits, 1), smaller(expected * 2 / 3, 2 * done));
}

/* AztecOO's own weighted norm counts the rows of all ranks in an int. This one also saves most of
 * its reductions. After convergence or a breakdown it gets the true residual. */
/* NOLINTNEXTLINE(readability-non-const-parameter): the signature is AztecOO's. */
static void test_convergence(void *user, void *unused, int iteration, double *r, int print,
                             int updated, int *converged, int *is_nan, double *norm, int *needs_r) {
  (void)unused, (void)print, (void)updated;
  Solve *solve = user;
  const LinearProblem *problem = solve->problem;
  SolveResult *result = solve->result;
  if (solve->true_residual || iteration >= solve->next_test ||
      iteration >= problem->max_iterations) {
    const double previous = result->residual;
    result->residual = measure(problem, r);
    if (result->residual <= problem->tolerance) result->end = SOLVE_CONVERGED;
    solve->next_test = iteration + iterations_to_next_test(solve, iteration, previous);
    solve->last_test = iteration;
  }
  result->iterations = iteration;
  *converged = result->end == SOLVE_CONVERGED;
  *is_nan = !isfinite(result->residual);
  *norm = result->residual;
  *needs_r = AZ_TRUE;
}

static bool memory_is_there(size_t bytes) {
  void *volatile probe = malloc(bytes + SPARE_BYTES);
  const bool found = probe != NULL;
  free(probe);
  return found;
}

/* Takes the lock on every rank or on none. Waiting for it would deadlock two threads that reach it
 * in different orders on different ranks, so each backs off for a time of its own instead. */
static bool acquire(MPI_Comm comm, size_t workspace_bytes) {
  enum { READY, BUSY, NO_MEMORY };
  for (long window = 1L << 16;; window = window < 1L << 26 ? 2 * window : window) {
    const bool locked = pthread_mutex_trylock(&aztec_in_use) == 0;
    int state = !locked ? BUSY : memory_is_there(workspace_bytes) ? READY : NO_MEMORY;
    MPI_Allreduce(MPI_IN_PLACE, &state, 1, MPI_INT, MPI_MAX, comm);
    if (state == READY) return true;
    if (locked) pthread_mutex_unlock(&aztec_in_use);
    if (state == NO_MEMORY) return false;
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    nanosleep(&(struct timespec){0, now.tv_nsec % window}, NULL);
  }
}

static void iterate(const LinearProblem *problem, double *b, double *x, SolveResult *result) {
  double status[AZ_STATUS_SIZE];
  int machine[AZ_PROC_SIZE];
  int options[AZ_OPTIONS_SIZE];
  double parameters[AZ_PARAMS_SIZE];
  AZ_set_proc_config(machine, problem->comm);
  AZ_defaults(options, parameters);
  options[AZ_solver] = AZ_cg;
  options[AZ_precond] = AZ_user_precond;
  options[AZ_conv] = AZTECOO_conv_test;
  options[AZ_output] = AZ_none;
  options[AZ_diagnostics] = AZ_none;
  options[AZ_max_iter] = problem->max_iterations;

  Solve solve = {problem, x, !problem->resumes, false, 0, 0, result};
  AZ_MATRIX *matrix = AZ_matrix_create((int)length_of(problem));
  AZ_set_MATFREE(matrix, &solve, multiply);
  matrix->conv_info = AZ_converge_create();
  matrix->conv_info->conv_function = test_convergence;
  matrix->conv_info->conv_object = &solve;
  AZ_PRECOND *preconditioner = AZ_precond_create(matrix, jacobi, NULL);
  AZ_iterate(x, b, options, parameters, status, machine, matrix, preconditioner, NULL);
  AZ_precond_destroy(&preconditioner);
  AZ_converge_destroy(&matrix->conv_info);
  AZ_matrix_destroy(&matrix);
}

static SolveResult solve(const LinearProblem *problem, double *b, double *x) {
  SolveResult result = {SOLVE_NO_MEMORY, 0, 1, 4 * (length_of(problem) + 2) * sizeof(double)};
  if (!acquire(problem->comm, result.workspace_bytes)) return result;
  result.end = SOLVE_EXHAUSTED;
  if (!problem->resumes) memset(x, 0, length_of(problem) * sizeof(double));
  iterate(problem, b, x, &result);
  pthread_mutex_unlock(&aztec_in_use);
  return result;
}

__attribute__((visibility("default"))) const Backend octkeep_backend = {BACKEND_VERSION, solve};
