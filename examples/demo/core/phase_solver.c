/* With nu = sigma mu, sigma = sqrt(tau) / epsilon and B = sqrt(tau) epsilon K, the Jacobian is
 *
 *     [  M               B ]                             [  M   B       ]
 *     [ -B - sigma F''   M ]   and is preconditioned by  [ -B   M + 2 B ],
 *
 * the square-block preconditioner, whose inverse takes two solves with M + B. Each is one multigrid
 * cycle. The iteration count then does not grow with the level. Vectors interleave phi and nu. */
#include "core/phase_solver.h"

#include <petscsnes.h>

#include "core/matrix.h"
#include "core/multigrid.h"

/* The tolerance is relative to the step's change, and far below the error of a time step. */
static const double NEWTON_RTOL = 1e-4;
static const double NEWTON_ATOL = 1e-14;
static const double KRYLOV_RTOL = 1e-2;
enum { MAX_NEWTON_STEPS = 30, MAX_KRYLOV_STEPS = 300 };

struct PhaseSolver {
  const Mesh *mesh;
  PhaseEquation equation;
  double sigma;
  double reach_squared; /* sqrt(tau) epsilon */
  const double *reference;
  const double *source;
  double *coupling; /* B + sigma F'' */
  double *pairs[2]; /* work space, two values a node */
  double *scalars[2];
  Vec unknowns;
  Vec block_load; /* these two are views of the owned part of `scalars` */
  Vec block_solution;
  KSP block;
  SNES snes;
};

static PetscErrorCode read_pairs(const Mesh *mesh, Vec from, double *pairs) {
  const double *values = NULL;
  PetscCall(VecGetArrayRead(from, &values));
  PetscCall(PetscArraycpy(pairs, values, 2 * (size_t)mesh->owned_count));
  PetscCall(VecRestoreArrayRead(from, &values));
  return mesh_update_ghosts(mesh, 2, pairs);
}

static PetscErrorCode write_loads(const Mesh *mesh, double *loads, Vec to) {
  double *values = NULL;
  PetscCall(mesh_sum_to_owners(mesh, 2, loads));
  PetscCall(VecGetArrayWrite(to, &values));
  PetscCall(PetscArraycpy(values, loads, 2 * (size_t)mesh->owned_count));
  return VecRestoreArrayWrite(to, &values);
}

/* Leaves the unknowns in pairs[0], and phi alone in scalars[0]. */
static PetscErrorCode read_unknowns(const PhaseSolver *solver, Vec unknowns) {
  PetscCall(read_pairs(solver->mesh, unknowns, solver->pairs[0]));
  for (int node = 0; node < solver->mesh->node_count; ++node) {
    solver->scalars[0][node] = solver->pairs[0][2 * node];
  }
  return 0;
}

static PetscErrorCode form_residual(SNES snes, Vec unknowns, Vec residual, void *context) {
  (void)snes;
  const PhaseSolver *solver = context;
  const Mesh *mesh = solver->mesh;
  const double *x = solver->pairs[0];
  double *loads = solver->pairs[1];
  double *driving = solver->scalars[1];
  PetscCall(read_unknowns(solver, unknowns));
  PetscCall(PetscArrayzero(driving, (size_t)mesh->node_count));
  free_energy_add(mesh, solver->equation.free_energy, 1, solver->sigma, solver->scalars[0],
                  driving);
  for (int row = 0; row < mesh->node_count; ++row) {
    double balance = solver->source ? -solver->source[row] : 0;
    double potential = -driving[row];
    for (int k = mesh->row_starts[row]; k < mesh->row_starts[row + 1]; ++k) {
      const int j = mesh->columns[k];
      const double b = solver->reach_squared * mesh->stiffness[k];
      balance += mesh->mass[k] * (x[2 * j] - solver->reference[j]) + b * x[2 * j + 1];
      potential += mesh->mass[k] * x[2 * j + 1] - b * x[2 * j];
    }
    loads[2 * row] = balance;
    loads[2 * row + 1] = potential;
  }
  return write_loads(mesh, loads, residual);
}

/* No linear solve need go further than Newton will. Its tolerance is set by its first residual. */
static PetscErrorCode limit_krylov_accuracy(SNES snes) {
  PetscInt iteration = 0;
  PetscCall(SNESGetIterationNumber(snes, &iteration));
  if (iteration > 0) {
    return 0;
  }
  double norm = 0;
  double rtol = 0;
  KSP ksp = NULL;
  PetscCall(SNESGetFunctionNorm(snes, &norm));
  PetscCall(SNESGetTolerances(snes, NULL, &rtol, NULL, NULL, NULL));
  PetscCall(SNESGetKSP(snes, &ksp));
  return KSPSetTolerances(ksp, PETSC_DEFAULT, 0.8 * rtol * norm, PETSC_DEFAULT, PETSC_DEFAULT);
}

static PetscErrorCode form_jacobian(SNES snes, Vec unknowns, Mat jacobian, Mat same,
                                    void *context) {
  (void)same;
  PetscCall(limit_krylov_accuracy(snes));
  const PhaseSolver *solver = context;
  const Mesh *mesh = solver->mesh;
  PetscCall(read_unknowns(solver, unknowns));
  for (int k = 0; k < matrix_size(mesh); ++k) {
    solver->coupling[k] = solver->reach_squared * mesh->stiffness[k];
  }
  free_energy_add(mesh, solver->equation.free_energy, 2, solver->sigma, solver->scalars[0],
                  solver->coupling);
  PetscCall(MatAssemblyBegin(jacobian, MAT_FINAL_ASSEMBLY));
  return MatAssemblyEnd(jacobian, MAT_FINAL_ASSEMBLY);
}

static PetscErrorCode apply_jacobian(Mat jacobian, Vec in, Vec out) {
  const PhaseSolver *solver = NULL;
  PetscCall(MatShellGetContext(jacobian, &solver));
  const Mesh *mesh = solver->mesh;
  const double *x = solver->pairs[0];
  double *loads = solver->pairs[1];
  PetscCall(read_pairs(mesh, in, solver->pairs[0]));
  for (int row = 0; row < mesh->node_count; ++row) {
    double balance = 0;
    double flux = 0;
    double potential = 0;
    for (int k = mesh->row_starts[row]; k < mesh->row_starts[row + 1]; ++k) {
      const double *pair = &x[2 * mesh->columns[k]];
      balance += mesh->mass[k] * pair[0];
      flux += mesh->stiffness[k] * pair[1];
      potential += mesh->mass[k] * pair[1] - solver->coupling[k] * pair[0];
    }
    loads[2 * row] = balance + solver->reach_squared * flux;
    loads[2 * row + 1] = potential;
  }
  return write_loads(mesh, loads, out);
}

/* scalars[1] = (M + B)^-1 scalars[0], roughly, at the owned nodes. */
static PetscErrorCode solve_block(const PhaseSolver *solver) {
  PetscCall(VecPlaceArray(solver->block_load, solver->scalars[0]));
  PetscCall(VecPlaceArray(solver->block_solution, solver->scalars[1]));
  PetscCall(KSPSolve(solver->block, solver->block_load, solver->block_solution));
  PetscCall(VecResetArray(solver->block_load));
  return VecResetArray(solver->block_solution);
}

/* For loads (f, g): z = (M + B)^-1 (f - g), nu = (M + B)^-1 (f - M z) and phi = nu + z. */
static PetscErrorCode solve_square_block(const PhaseSolver *solver, const double *in, double *out) {
  const Mesh *mesh = solver->mesh;
  double *load = solver->scalars[0];
  double *solution = solver->scalars[1];
  for (int node = 0; node < mesh->owned_count; ++node) {
    load[node] = in[2 * node] - in[2 * node + 1];
  }
  PetscCall(solve_block(solver));
  PetscCall(mesh_update_ghosts(mesh, 1, solution));
  for (int node = 0; node < mesh->owned_count; ++node) {
    out[2 * node] = solution[node];
    load[node] = in[2 * node];
  }
  for (int node = mesh->owned_count; node < mesh->node_count; ++node) {
    load[node] = 0;
  }
  matrix_apply(mesh, mesh->mass, -1, solution, load);
  PetscCall(mesh_sum_to_owners(mesh, 1, load));
  PetscCall(solve_block(solver));
  for (int node = 0; node < mesh->owned_count; ++node) {
    out[2 * node] += solution[node];
    out[2 * node + 1] = solution[node];
  }
  return 0;
}

/* Krylov methods combine the preconditioner's outputs, so if those are free of mass, as the exact
 * Newton update is, then so is an update of any accuracy. */
static PetscErrorCode apply_preconditioner(PC pc, Vec in, Vec out) {
  const PhaseSolver *solver = NULL;
  const double *loads = NULL;
  double *update = NULL;
  PetscCall(PCShellGetContext(pc, &solver));
  PetscCall(VecGetArrayRead(in, &loads));
  PetscCall(VecGetArrayWrite(out, &update));
  PetscCall(solve_square_block(solver, loads, update));
  PetscCall(mesh_remove_mean(solver->mesh, 2, update));
  PetscCall(VecRestoreArrayRead(in, &loads));
  return VecRestoreArrayWrite(out, &update);
}

static PetscErrorCode create_block_solver(PhaseSolver *solver) {
  const Mesh *mesh = solver->mesh;
  for (int k = 0; k < matrix_size(mesh); ++k) {
    solver->coupling[k] = mesh->mass[k] + solver->reach_squared * mesh->stiffness[k];
  }
  Mat matrix = NULL;
  PC pc = NULL;
  PetscCall(matrix_export(mesh, 1, (const double *[]){solver->coupling}, NULL, &matrix));
  PetscCall(VecCreateMPIWithArray(mesh->comm, 1, mesh->owned_count, PETSC_DECIDE, NULL,
                                  &solver->block_load));
  PetscCall(VecCreateMPIWithArray(mesh->comm, 1, mesh->owned_count, PETSC_DECIDE, NULL,
                                  &solver->block_solution));
  PetscCall(KSPCreate(mesh->comm, &solver->block));
  PetscCall(KSPSetOptionsPrefix(solver->block, "block_"));
  PetscCall(KSPSetType(solver->block, KSPPREONLY));
  PetscCall(KSPSetOperators(solver->block, matrix, matrix));
  PetscCall(KSPGetPC(solver->block, &pc));
  PetscCall(multigrid_set_up(mesh, matrix, sqrt(solver->reach_squared), pc));
  PetscCall(KSPSetFromOptions(solver->block));
  return MatDestroy(&matrix);
}

static PetscErrorCode create_newton_solver(PhaseSolver *solver) {
  MPI_Comm comm = solver->mesh->comm;
  const PetscInt rows = 2 * solver->mesh->owned_count;
  Mat jacobian = NULL;
  KSP ksp = NULL;
  PC pc = NULL;
  PetscCall(MatCreateShell(comm, rows, rows, PETSC_DECIDE, PETSC_DECIDE, solver, &jacobian));
  PetscCall(MatShellSetOperation(jacobian, MATOP_MULT, (void (*)(void))apply_jacobian));
  PetscCall(MatCreateVecs(jacobian, &solver->unknowns, NULL));
  PetscCall(SNESCreate(comm, &solver->snes));
  PetscCall(SNESSetFunction(solver->snes, NULL, form_residual, solver));
  PetscCall(SNESSetJacobian(solver->snes, jacobian, jacobian, form_jacobian, solver));
  PetscCall(SNESSetTolerances(solver->snes, NEWTON_ATOL, NEWTON_RTOL, PETSC_DEFAULT,
                              MAX_NEWTON_STEPS, PETSC_DEFAULT));
  PetscCall(SNESGetKSP(solver->snes, &ksp));
  PetscCall(KSPSetType(ksp, KSPFGMRES));
  PetscCall(KSPSetTolerances(ksp, KRYLOV_RTOL, PETSC_DEFAULT, PETSC_DEFAULT, MAX_KRYLOV_STEPS));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetName(pc, "square block"));
  PetscCall(PCShellSetContext(pc, solver));
  PetscCall(PCShellSetApply(pc, apply_preconditioner));
  PetscCall(SNESSetFromOptions(solver->snes));
  return MatDestroy(&jacobian);
}

PetscErrorCode phase_solver_create(const Mesh *mesh, const PhaseEquation *equation,
                                   PhaseSolver **solver) {
  PetscCall(PetscNew(solver));
  PhaseSolver *s = *solver;
  s->mesh = mesh;
  s->equation = *equation;
  s->sigma = sqrt(equation->tau / equation->epsilon_squared);
  s->reach_squared = sqrt(equation->tau * equation->epsilon_squared);
  const size_t nodes = (size_t)mesh->node_count;
  PetscCall(PetscMalloc5(matrix_size(mesh), &s->coupling, 2 * nodes, &s->pairs[0], 2 * nodes,
                         &s->pairs[1], nodes, &s->scalars[0], nodes, &s->scalars[1]));
  PetscCall(create_block_solver(s));
  return create_newton_solver(s);
}

PetscErrorCode phase_solver_destroy(PhaseSolver **solver) {
  PhaseSolver *s = *solver;
  if (!s) {
    return 0;
  }
  PetscCall(SNESDestroy(&s->snes));
  PetscCall(KSPDestroy(&s->block));
  PetscCall(VecDestroy(&s->unknowns));
  PetscCall(VecDestroy(&s->block_load));
  PetscCall(VecDestroy(&s->block_solution));
  PetscCall(PetscFree5(s->coupling, s->pairs[0], s->pairs[1], s->scalars[0], s->scalars[1]));
  return PetscFree(*solver);
}

/* The guess counts as an update of the reference, and like any other carries no mass. A mean below
 * phi's last bit would be rounded away at all nodes alike, and an extrapolated guess would bring
 * that mass again in every step. So each node passes the mass that it rounds away to the next. */
static PetscErrorCode set_guess(const PhaseSolver *solver, const double *phi, const double *mu) {
  const Mesh *mesh = solver->mesh;
  double *x = NULL;
  PetscCall(VecGetArrayWrite(solver->unknowns, &x));
  for (int node = 0; node < mesh->owned_count; ++node) {
    x[2 * node] = phi[node] - solver->reference[node];
    x[2 * node + 1] = solver->sigma * mu[node];
  }
  PetscCall(mesh_remove_mean(mesh, 2, x));
  double rounded_away = 0;
  for (int node = 0; node < mesh->owned_count; ++node) {
    const double update = x[2 * node] + rounded_away / mesh->volumes[node];
    x[2 * node] = solver->reference[node] + update;
    rounded_away = (update - (x[2 * node] - solver->reference[node])) * mesh->volumes[node];
  }
  return VecRestoreArrayWrite(solver->unknowns, &x);
}

PetscErrorCode phase_solver_step(PhaseSolver *solver, const double *reference, const double *source,
                                 double *phi, double *mu) {
  const Mesh *mesh = solver->mesh;
  solver->reference = reference;
  solver->source = source;
  PetscCall(set_guess(solver, phi, mu));
  PetscCall(SNESSolve(solver->snes, NULL, solver->unknowns));
  SNESConvergedReason reason = SNES_CONVERGED_ITERATING;
  PetscCall(SNESGetConvergedReason(solver->snes, &reason));
  PetscCheck(reason > 0, mesh->comm, PETSC_ERR_NOT_CONVERGED,
             "Newton's method failed (%s). Try a smaller --time-step, or watch it with "
             "-snes_monitor -ksp_converged_reason.",
             SNESConvergedReasons[reason]);
  PetscCall(read_pairs(mesh, solver->unknowns, solver->pairs[0]));
  for (int node = 0; node < mesh->node_count; ++node) {
    phi[node] = solver->pairs[0][2 * node];
    mu[node] = solver->pairs[0][2 * node + 1] / solver->sigma;
  }
  return 0;
}

PetscErrorCode phase_energy(const Mesh *mesh, const PhaseEquation *equation, const double *phi,
                            double *energy) {
  *energy = 0;
  free_energy_add(mesh, equation->free_energy, 0, 1, phi, energy);
  *energy += equation->epsilon_squared / 2 * matrix_quadratic_form(mesh, mesh->stiffness, phi);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, energy, 1, MPI_DOUBLE, MPI_SUM, mesh->comm));
  return 0;
}
