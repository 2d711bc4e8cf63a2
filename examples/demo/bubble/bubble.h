/* A bubble that rises in a liquid: the paper's Cahn-Hilliard-Navier-Stokes equations, in the units
 * of the benchmark of Hysing et al. phi is 1 in the liquid and -1 in the gas.
 *
 *     rho du/dt + (rho u + J) . grad u - div(2 eta D(u)) + grad p = F,     div u = 0
 *     dphi/dt + div(phi u) = M laplace mu,     mu = phi^3 - phi - epsilon^2 laplace phi
 *     F = -lambda (phi + 1) grad mu - rho g e_y,     J = -M (drho/dphi) grad mu
 *
 * F differs from the paper's capillary stress by a gradient, which p absorbs. In this form it
 * vanishes with grad mu, so a bubble in equilibrium drives no current. */
#ifndef DEMO_BUBBLE_H
#define DEMO_BUBBLE_H

#include "core/model.h"
#include "core/phase_solver.h"

/* The parameters of a case. */
typedef struct {
  double liquid_density;
  double gas_density;
  double liquid_viscosity;
  double gas_viscosity;
  double surface_tension;
  double gravity;
} Fluids;

/* The fields: TWO_LEVELS of them at the present time, the same a step earlier, and p. */
enum { PHI, MU, VELOCITY_X, VELOCITY_Y, TWO_LEVELS, PRESSURE = 2 * TWO_LEVELS };

/* The history's own columns. */
enum { CENTROID, RISE_VELOCITY, CIRCULARITY };

/* The constants of the diffuse interface, which follow from the interface level. */
typedef struct {
  double epsilon;
  double mobility; /* M */
  double lambda;   /* turns the free energy into an energy: sigma 3 / (2 sqrt(2) epsilon) */
} Interface;

Interface bubble_interface(const Simulation *simulation);

/* Linear in phi, also beyond [-1, 1]. */
static inline double mixture(double liquid, double gas, double phi) {
  return 0.5 * (liquid + gas) + 0.5 * (liquid - gas) * phi;
}

/* phi overshoots a little, which at a ratio of 1000 would make the gas's inertia negative. */
static inline double bounded_mixture(double liquid, double gas, double phi) {
  return mixture(liquid, gas, PetscClipInterval(phi, -1.0, 1.0));
}

/* The model's callbacks; see model.h. */
PetscErrorCode bubble_advance(Simulation *simulation);
PetscErrorCode bubble_energy(const Simulation *simulation, double *energy);
PetscErrorCode bubble_measure(const Simulation *simulation, double *values);

extern const Case bubble_1;
extern const Case bubble_2;

#endif
