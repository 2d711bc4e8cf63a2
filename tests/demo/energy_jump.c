/* Why the energy jump of the conservative transfer is not far below injection's. A flat interface
 * at rest has the profile tanh(x / (sqrt 2 epsilon)). Doubling h where |phi| > delta adds the
 * gradient energy epsilon^2 h^2 / 8 times the integral of phi''^2 there, under any transfer: the
 * coarse space holds no field with less. Only the part f(phi) of the energy tells the two apart. */
#include "core/adapt.h"
#include "core/phase_solver.h"
#include "verdict.h"

static const PhaseEquation EQUATION = {double_well, 1e-3, 1e-2};
static const double BAND = 0.9;

static double width(void) { return sqrt(2 * EQUATION.epsilon_squared); }

static PetscErrorCode come_to_rest(Simulation *simulation) {
  const Mesh *mesh = &simulation->mesh;
  double *phi = simulation->fields[0];
  for (int node = 0; node < mesh->node_count; ++node) {
    phi[node] = tanh((mesh->positions[3 * node] - 0.5) / width());
  }
  PhaseSolver *solver = NULL;
  PetscCall(phase_solver_create(mesh, &EQUATION, &solver));
  for (int step = 0; step < 5; ++step) {
    PetscCall(phase_solver_step(solver, phi, NULL, phi, simulation->fields[1]));
  }
  return phase_solver_destroy(&solver);
}

static PetscErrorCode mark(const Simulation *simulation, Mark *marks) {
  mark_band(simulation, simulation->fields[0], 0, marks);
  return 0;
}

static PetscErrorCode energy(const Simulation *simulation, double *result) {
  return phase_energy(&simulation->mesh, &EQUATION, simulation->fields[0], result);
}

static PetscErrorCode bulk_energy(const Simulation *simulation, double *result) {
  const PhaseEquation without_gradient = {double_well, 0, 0};
  return phase_energy(&simulation->mesh, &without_gradient, simulation->fields[0], result);
}

/* Coarsens a strip of height 1/16 once. jumps[0] is of the energy, and jumps[1] of its part f. */
static PetscErrorCode measure_jumps(int level, int scheme, double jumps[2]) {
  static const Model model = {.fields = {{"phi", PETSC_TRUE}, {"mu"}},
                              .starts_fine = PETSC_TRUE,
                              .initialize = come_to_rest,
                              .mark = mark,
                              .energy = energy};
  const Case strip = {.model = &model, .domain = {2, {16, 1, 1}, 1.0 / 16, 4}};
  const Resolution resolution = {level - 1, level, 1, .band = BAND};
  Run run;
  Adaptation adaptation;
  double bulk[2];
  PetscCall(run_create(PETSC_COMM_WORLD, &(Settings){&strip, resolution, .scheme = scheme}, &run));
  PetscCall(adapt_start(PETSC_COMM_WORLD, &run));
  PetscCall(bulk_energy(&run.simulation, &bulk[0]));
  PetscCall(adapt_step(&run, &adaptation));
  PetscCall(bulk_energy(&run.simulation, &bulk[1]));
  jumps[0] = 16 * adaptation.energy_jump;
  jumps[1] = 16 * fabs(bulk[1] - bulk[0]);
  return run_destroy(&run);
}

/* With phi'' = -2 phi (1 - phi^2) / width^2, on both sides, from the first cell that merges. */
static double least_jump(int level) {
  const double h = ldexp(1, -level);
  const double edge = tanh(2 * h * ceil(width() * atanh(BAND) / (2 * h)) / width());
  const double integral = 8 * (2.0 / 15 - pow(edge, 3) / 3 + pow(edge, 5) / 5) / pow(width(), 3);
  return EQUATION.epsilon_squared * h * h / 8 * integral;
}

int main(int argc, char **argv) {
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  forest_start(PETSC_COMM_WORLD);
  for (int level = 7; level <= 8; ++level) {
    double ours[2];
    double injection[2];
    const double least = least_jump(level);
    PetscCall(measure_jumps(level, OCTKEEP_SCHEME_CONSERVATIVE, ours));
    PetscCall(measure_jumps(level, OCTKEEP_SCHEME_INJECTION, injection));
    printf("level %d: closed form %.3e, conservative %.3e, injection %.3e\n", level, least, ours[0],
           injection[0]);
    printf("         in f alone:            conservative %.3e, injection %.3e\n", ours[1],
           injection[1]);
    expect(fabs(ours[0] / least - 1) < 0.2 && fabs(injection[0] / least - 1) < 0.2,
           "the energy jump of either transfer is the closed form's");
    expect(injection[1] > 10 * ours[1], "in f alone, the conservative jump is far smaller");
  }
  const int status = verdict(0);
  return PetscFinalize() || status;
}
