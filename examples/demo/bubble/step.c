/* One BDF2 step. The flow goes first, with phi and mu extrapolated, so that phi is then carried by
 * a velocity that is free of divergence on this very mesh. No transferred velocity would be. */
#include "bubble/step.h"

/* The first step has one level to go on, and is backward Euler. */
static PetscErrorCode combine_levels(const Simulation *simulation, Step *step) {
  const int count = simulation->mesh.node_count;
  const double weight = simulation->step == 0 ? 0 : 1;
  step->tau = simulation->resolution.time_step * (1 - weight / 3);
  for (int field = 0; field < TWO_LEVELS; ++field) {
    const double *now = simulation->fields[field];
    const double *old = simulation->fields[TWO_LEVELS + field];
    PetscCall(PetscMalloc2(count, &step->reference[field], count, &step->next[field]));
    for (int node = 0; node < count; ++node) {
      const double change = weight * (now[node] - old[node]);
      step->reference[field][node] = now[node] + change / 3;
      step->next[field][node] = now[node] + change;
    }
  }
  return 0;
}

/* No slip at the top and the bottom, free slip at the sides. */
static PetscErrorCode find_walls(Step *step) {
  const Mesh *mesh = step->mesh;
  PetscCall(PetscMalloc1(2 * (size_t)mesh->node_count, &step->walls));
  for (int node = 0; node < mesh->node_count; ++node) {
    const PetscBool no_slip = mesh_on_boundary(mesh, node, 1);
    step->walls[2 * node] = no_slip || mesh_on_boundary(mesh, node, 0);
    step->walls[2 * node + 1] = no_slip;
  }
  return 0;
}

static void sample_cell(const Step *step, const Fluids *fluids, const Interface *interface,
                        int cell) {
  CellState *state = &step->cells[cell];
  double mu_gradient[2][POINTS];
  double pressure_gradient[2][POINTS];
  sample_value(step->mesh, cell, step->next[PHI], state->phi);
  sample_value(step->mesh, cell, step->next[VELOCITY_X], state->velocity[0]);
  sample_value(step->mesh, cell, step->next[VELOCITY_Y], state->velocity[1]);
  sample_gradient(step->mesh, cell, step->next[MU], mu_gradient);
  sample_gradient(step->mesh, cell, step->pressure, pressure_gradient);

  const double diffusion = interface->mobility * (fluids->liquid_density - fluids->gas_density) / 2;
  for (int q = 0; q < POINTS; ++q) {
    const double phi = state->phi[q];
    state->density[q] = bounded_mixture(fluids->liquid_density, fluids->gas_density, phi);
    state->viscosity[q] = bounded_mixture(fluids->liquid_viscosity, fluids->gas_viscosity, phi);
    for (int axis = 0; axis < 2; ++axis) {
      state->mass_flux[axis][q] =
          state->density[q] * state->velocity[axis][q] - diffusion * mu_gradient[axis][q];
      state->force[axis][q] =
          -interface->lambda * (phi + 1) * mu_gradient[axis][q] - pressure_gradient[axis][q];
    }
    /* Unbounded, so that the total weight is conserved along with phi. */
    state->force[1][q] -=
        fluids->gravity * mixture(fluids->liquid_density, fluids->gas_density, phi);
  }
}

static PetscErrorCode step_create(const Simulation *simulation, Step *step) {
  const Interface interface = bubble_interface(simulation);
  *step = (Step){.mesh = &simulation->mesh, .pressure = simulation->fields[PRESSURE]};
  PetscCall(combine_levels(simulation, step));
  PetscCall(find_walls(step));
  PetscCall(PetscMalloc1(step->mesh->cell_count, &step->cells));
  for (int cell = 0; cell < step->mesh->cell_count; ++cell) {
    sample_cell(step, simulation->problem->parameters, &interface, cell);
  }
  return 0;
}

static PetscErrorCode step_destroy(Step *step) {
  for (int field = 0; field < TWO_LEVELS; ++field) {
    PetscCall(PetscFree2(step->reference[field], step->next[field]));
  }
  PetscCall(PetscFree(step->walls));
  PetscCall(PetscFree(step->cells));
  return 0;
}

/* tau (phi u, grad v). It vanishes for v = 1 whatever u is, so advection moves no mass. */
static void assemble_advection(const Step *step, double *load) {
  for (int cell = 0; cell < step->mesh->cell_count; ++cell) {
    const CellState *state = &step->cells[cell];
    double flux[2][POINTS];
    for (int q = 0; q < POINTS; ++q) {
      flux[0][q] = step->tau * state->phi[q] * state->velocity[0][q];
      flux[1][q] = step->tau * state->phi[q] * state->velocity[1][q];
    }
    add_flux(step->mesh, cell, flux, load);
  }
}

static PetscErrorCode transport_phase(Step *step, Interface interface) {
  const PhaseEquation equation = {.free_energy = double_well,
                                  .epsilon_squared = interface.epsilon * interface.epsilon,
                                  .tau = interface.mobility * step->tau};
  double *advection = NULL;
  PhaseSolver *solver = NULL;
  PetscCall(PetscCalloc1(step->mesh->node_count, &advection));
  assemble_advection(step, advection);
  PetscCall(phase_solver_create(step->mesh, &equation, &solver));
  PetscCall(
      phase_solver_step(solver, step->reference[PHI], advection, step->next[PHI], step->next[MU]));
  PetscCall(phase_solver_destroy(&solver));
  PetscCall(PetscFree(advection));
  return 0;
}

static PetscErrorCode shift_levels(const Step *step, double *const *fields) {
  const int count = step->mesh->node_count;
  for (int field = 0; field < TWO_LEVELS; ++field) {
    PetscCall(PetscArraycpy(fields[TWO_LEVELS + field], fields[field], count));
    PetscCall(PetscArraycpy(fields[field], step->next[field], count));
  }
  return 0;
}

PetscErrorCode bubble_advance(Simulation *simulation) {
  Step step;
  PetscCall(step_create(simulation, &step));
  if (simulation->step == 0) {
    PetscCall(start_pressure(&step));
  }
  PetscCall(predict_velocity(&step));
  PetscCall(project_velocity(&step));
  PetscCall(transport_phase(&step, bubble_interface(simulation)));
  PetscCall(shift_levels(&step, simulation->fields));
  PetscCall(step_destroy(&step));
  return 0;
}
