#include "core/linear.h"

#include "core/matrix.h"
#include "core/multigrid.h"

enum { MAX_ITERATIONS = 1000 };

static PetscErrorCode choose_method(const LinearSolver *solver, Mat matrix) {
  const LinearMethod method = solver->system.method;
  PC pc = NULL;
  PetscCall(KSPGetPC(solver->ksp, &pc));
  PetscCall(KSPSetType(solver->ksp, method == LINEAR_GENERAL ? KSPGMRES : KSPCG));
  if (method == LINEAR_MULTIGRID) {
    return multigrid_set_up(solver->mesh, matrix, 0, pc);
  }
  return PCSetType(pc, method == LINEAR_GENERAL ? PCBJACOBI : PCJACOBI);
}

PetscErrorCode linear_create(const Mesh *mesh, const LinearSystem *system, LinearSolver *solver) {
  *solver = (LinearSolver){.mesh = mesh, .system = *system};
  Mat matrix = NULL;
  char prefix[64];
  PetscCall(matrix_export(mesh, system->width, system->blocks, system->fixed, &matrix));
  PetscCall(PetscSNPrintf(prefix, sizeof prefix, "%s_", system->name));
  PetscCall(KSPCreate(mesh->comm, &solver->ksp));
  PetscCall(KSPSetOptionsPrefix(solver->ksp, prefix));
  PetscCall(KSPSetOperators(solver->ksp, matrix, matrix));
  PetscCall(choose_method(solver, matrix));
  PetscCall(KSPSetTolerances(solver->ksp, system->rtol, 1e-50, PETSC_DEFAULT, MAX_ITERATIONS));
  PetscCall(KSPSetFromOptions(solver->ksp));
  return MatDestroy(&matrix);
}

PetscErrorCode linear_destroy(LinearSolver *solver) { return KSPDestroy(&solver->ksp); }

/* Solves for the correction to the guess, so that the tolerance is relative to its residual. */
static PetscErrorCode improve(const LinearSolver *solver, Vec load, Vec solution) {
  Mat matrix = NULL;
  Vec correction = NULL;
  PetscCall(KSPGetOperators(solver->ksp, &matrix, NULL));
  PetscCall(VecDuplicate(load, &correction));
  PetscCall(MatMult(matrix, solution, correction));
  PetscCall(VecAXPY(load, -1, correction));
  PetscCall(KSPSolve(solver->ksp, load, correction));
  PetscCall(VecAXPY(solution, 1, correction));
  return VecDestroy(&correction);
}

static void clear_fixed(const LinearSolver *solver, double *values) {
  const PetscBool *fixed = solver->system.fixed;
  for (int i = 0; fixed && i < solver->system.width * solver->mesh->owned_count; ++i) {
    values[i] = fixed[i] ? 0 : values[i];
  }
}

PetscErrorCode linear_solve(const LinearSolver *solver, double *load, double *solution) {
  const Mesh *mesh = solver->mesh;
  const int width = solver->system.width;
  const PetscInt rows = width * mesh->owned_count;
  PetscCall(mesh_sum_to_owners(mesh, width, load));
  clear_fixed(solver, load);
  clear_fixed(solver, solution);
  Vec b = NULL;
  Vec x = NULL;
  PetscCall(VecCreateMPIWithArray(mesh->comm, width, rows, PETSC_DECIDE, load, &b));
  PetscCall(VecCreateMPIWithArray(mesh->comm, width, rows, PETSC_DECIDE, solution, &x));
  PetscCall(improve(solver, b, x));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
  PetscCall(KSPGetConvergedReason(solver->ksp, &reason));
  PetscCheck(reason > 0, mesh->comm, PETSC_ERR_NOT_CONVERGED,
             "the %s solve failed (%s). Try a smaller --time-step, or watch it with "
             "-%s_ksp_monitor.",
             solver->system.name, KSPConvergedReasons[reason], solver->system.name);
  clear_fixed(solver, solution);
  return mesh_update_ghosts(mesh, width, solution);
}
