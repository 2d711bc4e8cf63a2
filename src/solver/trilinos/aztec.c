/* The solve of solver/backend.h, on AztecOO's C interface. AztecOO exits on misuse and when it runs
 * out of memory, and keeps global state; this file keeps it clear of all three. */
#include <az_aztec.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "solver/backend.h"
#include "solver/trilinos/epetra_route.h"

/* Covers AztecOO's small allocations, and the allocator's own. */
#define SPARE_BYTES ((size_t)1 << 20)

static pthread_mutex_t aztec_in_use = PTHREAD_MUTEX_INITIALIZER;

typedef struct {
  const LinearProblem *problem;
  bool at_start;
} Solve;

static void multiply(double *x, double *y, AZ_MATRIX *matrix, int *machine) {
  (void)machine;
  Solve *solve = AZ_get_matvec_data(matrix);
  if (solve->at_start) { /* the first product is with the start, x = 0 */
    memset(y, 0, solve->problem->rows * sizeof(double));
    solve->at_start = false;
  } else {
    solve->problem->apply(solve->problem->user, x, y);
  }
}

/* NOLINTNEXTLINE(readability-non-const-parameter): the signature is AztecOO's. */
static void jacobi(double *z, int *options, int *machine, double *parameters, AZ_MATRIX *matrix,
                   AZ_PRECOND *preconditioner) {
  (void)options, (void)machine, (void)parameters, (void)preconditioner;
  const LinearProblem *problem = ((const Solve *)AZ_get_matvec_data(matrix))->problem;
  const double *restrict inverse = problem->inverse_diagonal;
  for (size_t i = 0; i < problem->rows; ++i) z[i] *= inverse[i];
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

static void iterate(const LinearProblem *problem, double *b, double *x, double *status) {
  int machine[AZ_PROC_SIZE];
  int options[AZ_OPTIONS_SIZE];
  double parameters[AZ_PARAMS_SIZE];
  AZ_set_proc_config(machine, problem->comm);
  AZ_defaults(options, parameters);
  options[AZ_solver] = AZ_cg;
  options[AZ_precond] = AZ_user_precond;
  options[AZ_conv] = AZ_r0;
  options[AZ_output] = AZ_none;
  options[AZ_diagnostics] = AZ_none;
  options[AZ_max_iter] = problem->max_iterations;
  parameters[AZ_tol] = problem->rtol;

  Solve solve = {problem, true};
  AZ_MATRIX *matrix = AZ_matrix_create((int)problem->rows);
  AZ_set_MATFREE(matrix, &solve, multiply);
  AZ_PRECOND *preconditioner = AZ_precond_create(matrix, jacobi, NULL);
  AZ_iterate(x, b, options, parameters, status, machine, matrix, preconditioner, NULL);
  AZ_precond_destroy(&preconditioner);
  AZ_matrix_destroy(&matrix);
}

static SolveResult solve(const LinearProblem *problem, double *b, double *x) {
  SolveResult result = {SOLVE_NO_MEMORY, 0, 1, 4 * (problem->rows + 2) * sizeof(double)};
  if (!acquire(problem->comm, result.workspace_bytes)) return result;
  double status[AZ_STATUS_SIZE] = {0};
  memset(x, 0, problem->rows * sizeof(double));
  iterate(problem, b, x, status);
  pthread_mutex_unlock(&aztec_in_use);

  const int why = (int)status[AZ_why];
  result.end = why == AZ_normal ? SOLVE_CONVERGED
               : why == AZ_loss ? SOLVE_STAGNATED
                                : SOLVE_EXHAUSTED;
  result.iterations = (int)status[AZ_its];
  result.residual = status[AZ_scaled_r];
  return result;
}

__attribute__((visibility("default"))) const Backend octkeep_backend = {
    BACKEND_VERSION, epetra_route_create, epetra_route_destroy, epetra_route_send, solve};
