/* One implicit step of a Cahn-Hilliard equation, by Newton's method. For all test functions v:
 *
 *     (phi - reference, v) + tau (grad mu, grad v) = source(v)
 *     (mu, v) - (f'(phi), v) - epsilon^2 (grad phi, grad v) = 0
 *
 * Every iterate has the mass of `reference`, so no tolerance lets mass leak. */
#ifndef DEMO_PHASE_SOLVER_H
#define DEMO_PHASE_SOLVER_H

#include "core/free_energy.h"

typedef struct {
  FreeEnergy free_energy;
  double epsilon_squared;
  double tau; /* mobility times time step, over the time scheme's leading coefficient */
} PhaseEquation;

typedef struct PhaseSolver PhaseSolver;

/* A solver serves one mesh and one equation. All are collective. Destroying sets it to NULL, and
 * NULL may be destroyed. */
PetscErrorCode phase_solver_create(const Mesh *mesh, const PhaseEquation *equation,
                                   PhaseSolver **solver);
PetscErrorCode phase_solver_destroy(PhaseSolver **solver);

/* `phi` and `mu` hold a first guess, and then the result. `source` is a load that vanishes for
 * v = 1, such as (u phi, grad v), or NULL. A solve that fails is an error. */
PetscErrorCode phase_solver_step(PhaseSolver *solver, const double *reference, const double *source,
                                 double *phi, double *mu);

/* The integral of f(phi) + epsilon^2 |grad phi|^2 / 2. */
PetscErrorCode phase_energy(const Mesh *mesh, const PhaseEquation *equation, const double *phi,
                            double *energy);

#endif
