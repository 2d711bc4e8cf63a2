/* Spinodal decomposition: the Cahn-Hilliard equation with unit mobility, by backward Euler. */
#include "core/hash.h"
#include "core/model.h"
#include "core/phase_solver.h"

enum { PHI, MU };

typedef struct {
  FreeEnergy free_energy;
  double epsilon_squared;
  double mean; /* of the random start, and the centre of the band */
  double amplitude;
} Mixture;

/* phi log phi + (1 - phi) log(1 - phi) + chi phi (1 - phi) + beta (1 / phi + 1 / (1 - phi)) */
static void flory_huggins(int order, int count, const double *phi, double *result) {
  const double chi = 3;
  const double beta = 0.01;
  for (int i = 0; i < count; ++i) {
    const double a = phi[i];
    const double b = 1 - a;
    const double r = 1 / (a * b);
    if (order == 0) {
      result[i] = a * log(a) + b * log(b) + chi * a * b + beta * r;
    } else if (order == 1) {
      result[i] = log(a * a * r) + (chi - beta * r * r) * (b - a);
    } else {
      result[i] = r - 2 * chi + 2 * beta * r * r * (r - 3);
    }
  }
}

static PhaseEquation equation_of(const Simulation *simulation) {
  const Mixture *mixture = simulation->problem->parameters;
  return (PhaseEquation){mixture->free_energy, mixture->epsilon_squared,
                         simulation->resolution.time_step};
}

/* Uniform on [-1, 1), from the seed and the position alone. */
static double noise(uint64_t seed, const double *position) {
  uint64_t hash = hash_mix(0, seed);
  for (int axis = 0; axis < 3; ++axis) {
    hash = hash_mix(hash, (uint64_t)llround(ldexp(position[axis], 24)));
  }
  return ldexp((double)(hash >> 11), -52) - 1;
}

/* mu is only ever a first guess, and may start at zero. */
static PetscErrorCode initialize(Simulation *simulation) {
  const Mixture *mixture = simulation->problem->parameters;
  const Mesh *mesh = &simulation->mesh;
  for (int node = 0; node < mesh->node_count; ++node) {
    simulation->fields[PHI][node] =
        mixture->mean + mixture->amplitude * noise(simulation->seed, &mesh->positions[3 * node]);
  }
  return 0;
}

static PetscErrorCode advance(Simulation *simulation) {
  PhaseSolver *solver = simulation->cache;
  if (!solver) {
    const PhaseEquation equation = equation_of(simulation);
    PetscCall(phase_solver_create(&simulation->mesh, &equation, &solver));
    simulation->cache = solver;
  }
  double *phi = simulation->fields[PHI];
  return phase_solver_step(solver, phi, NULL, phi, simulation->fields[MU]);
}

static PetscErrorCode mark(const Simulation *simulation, Mark *marks) {
  const Mixture *mixture = simulation->problem->parameters;
  mark_band(simulation, simulation->fields[PHI], mixture->mean, marks);
  return 0;
}

static PetscErrorCode energy(const Simulation *simulation, double *result) {
  const PhaseEquation equation = equation_of(simulation);
  return phase_energy(&simulation->mesh, &equation, simulation->fields[PHI], result);
}

static PetscErrorCode release(Simulation *simulation) {
  PhaseSolver *solver = simulation->cache;
  return phase_solver_destroy(&solver);
}

static const Model cahn_hilliard = {
    .fields = {[PHI] = {"phi", PETSC_TRUE, PETSC_TRUE}, [MU] = {"mu", PETSC_FALSE, PETSC_TRUE}},
    .starts_fine = PETSC_TRUE,
    .initialize = initialize,
    .advance = advance,
    .mark = mark,
    .energy = energy,
    .release = release,
};

static const Mixture polynomial = {double_well, 1e-3, 0, 0.1};
static const Mixture logarithmic = {flory_huggins, 1e-3, 0.5, 0.01};

const Case spinodal_2d = {
    .name = "spinodal-2d",
    .summary = "Cahn-Hilliard with the double-well energy, on the unit square",
    .model = &cahn_hilliard,
    .parameters = &polynomial,
    .domain = {2, {1, 1, 1}, 1, 0},
    .standard = {4, 7, 1, 5e-4, 0.2, 0.9},
    .paper = {4, 8, 1, 5e-4, 3, 0.9},
};

const Case spinodal_3d = {
    .name = "spinodal-3d",
    .summary = "the same on the unit cube",
    .model = &cahn_hilliard,
    .parameters = &polynomial,
    .domain = {3, {1, 1, 1}, 1, 0},
    .standard = {3, 5, 1, 5e-4, 0.2, 0.9},
    .paper = {4, 7, 1, 5e-4, 3, 0.9},
};

const Case flory_huggins_2d = {
    .name = "flory-huggins-2d",
    .summary = "Cahn-Hilliard with the logarithmic energy, on the unit square",
    .model = &cahn_hilliard,
    .parameters = &logarithmic,
    .domain = {2, {1, 1, 1}, 1, 0},
    .standard = {4, 7, 1, 5e-4, 0.2, 0.2},
    .paper = {4, 8, 1, 5e-4, 3, 0.2},
};

const Case flory_huggins_3d = {
    .name = "flory-huggins-3d",
    .summary = "the same on the unit cube",
    .model = &cahn_hilliard,
    .parameters = &logarithmic,
    .domain = {3, {1, 1, 1}, 1, 0},
    .standard = {3, 5, 1, 5e-4, 0.1, 0.2},
    .paper = {4, 7, 1, 5e-4, 3, 0.2},
};
