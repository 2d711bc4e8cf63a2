/* Linear systems on the mesh, solved by a KSP. */
#ifndef DEMO_LINEAR_H
#define DEMO_LINEAR_H

#include <petscksp.h>

#include "core/mesh.h"

typedef enum {
  LINEAR_MULTIGRID, /* CG with multigrid.h: one unknown a node, symmetric and positive definite */
  LINEAR_JACOBI,    /* CG with Jacobi, for a mass matrix */
  LINEAR_GENERAL    /* GMRES with ILU(0) on each rank */
} LinearMethod;

typedef struct {
  const char *name; /* for messages; PETSc's options take it as a prefix, as in -NAME_ksp_monitor */
  LinearMethod method;
  int width;                   /* these three as for matrix_export */
  const double *const *blocks; /* read by linear_create alone */
  const PetscBool *fixed;      /* Dirichlet values of zero; must last as long as the solver */
  double rtol;                 /* relative to the residual of the first guess */
} LinearSystem;

typedef struct {
  const Mesh *mesh;
  LinearSystem system;
  KSP ksp;
} LinearSolver;

/* All are collective. A zeroed solver may be destroyed. */
PetscErrorCode linear_create(const Mesh *mesh, const LinearSystem *system, LinearSolver *solver);
PetscErrorCode linear_destroy(LinearSolver *solver);

/* `solution` holds a first guess, and then the result with its ghosts. Both arrays have `width`
 * interleaved values a node. Spoils `load`. A solve that fails is an error. */
PetscErrorCode linear_solve(const LinearSolver *solver, double *load, double *solution);

#endif
