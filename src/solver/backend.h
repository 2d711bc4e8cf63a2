/* All that the plugin needs of a linear algebra package: a CG solve.
 *
 * Each back end is a module of its own. Trilinos runs MPI code as it is loaded, which aborts a host
 * of another MPI, so it may be loaded only after the host's MPI has been checked. */
#ifndef OCTKEEP_SOLVER_BACKEND_H
#define OCTKEEP_SOLVER_BACKEND_H

#include <mpi.h>
#include <stdbool.h>
#include <stddef.h>

#include "core/width.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Raise it with any change to this file or to MAX_WIDTH. */
#define BACKEND_VERSION 4
#define BACKEND_SYMBOL "octkeep_backend"

/* Vectors hold `width` fields side by side in each row. */
typedef struct {
  MPI_Comm comm;
  size_t rows, width;
  void (*apply)(void *user, const double *x, double *y); /* collective */
  void *user;
  const double *inverse_diagonal; /* [row] */
  /* On the largest of two measures of each field's residual r: the 2-norm of r times
   * `inverse_diagonal`, and the sum of r, each times its weight. */
  double tolerance;
  double norm_weights[MAX_WIDTH], sum_weights[MAX_WIDTH];
  int max_iterations;
  bool resumes; /* starts from the x that is given, and not from 0 */
} LinearProblem;

typedef enum { SOLVE_CONVERGED, SOLVE_EXHAUSTED, SOLVE_NO_MEMORY } SolveEnd;

typedef struct {
  SolveEnd end; /* as the recurrence saw it */
  int iterations;
  double residual; /* in the tolerance's norm; computed afresh after convergence */
  size_t workspace_bytes;
} SolveResult;

typedef struct {
  int version;
  /* Collective, with the same result on every rank. CG with Jacobi. */
  SolveResult (*solve)(const LinearProblem *problem, double *b, double *x);
} Backend;

#ifdef __cplusplus
}
#endif

#endif
