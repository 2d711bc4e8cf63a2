/* The total energy: kinetic, gravitational, and that of the interface. */
#include "bubble/step.h"

static double mechanical_energy(const Simulation *simulation, int cell) {
  const Mesh *mesh = &simulation->mesh;
  const Fluids *fluids = simulation->problem->parameters;
  const Quadrature *rule = &mesh->element->gauss;
  double phi[POINTS];
  double u[POINTS];
  double v[POINTS];
  sample_value(mesh, cell, simulation->fields[PHI], phi);
  sample_value(mesh, cell, simulation->fields[VELOCITY_X], u);
  sample_value(mesh, cell, simulation->fields[VELOCITY_Y], v);
  double sum = 0;
  for (int q = 0; q < POINTS; ++q) {
    const double y = mesh->cells[cell].origin[1] + mesh->cells[cell].size * rule->points[3 * q + 1];
    const double inertia = bounded_mixture(fluids->liquid_density, fluids->gas_density, phi[q]);
    const double weight =
        fluids->gravity * mixture(fluids->liquid_density, fluids->gas_density, phi[q]);
    sum += rule->weights[q] * (inertia * (u[q] * u[q] + v[q] * v[q]) / 2 + weight * y);
  }
  return sum * mesh_cell_volume(mesh, cell);
}

PetscErrorCode bubble_energy(const Simulation *simulation, double *energy) {
  const Mesh *mesh = &simulation->mesh;
  const Interface interface = bubble_interface(simulation);
  const PhaseEquation equation = {.free_energy = double_well,
                                  .epsilon_squared = interface.epsilon * interface.epsilon};
  double mechanical = 0;
  for (int cell = 0; cell < mesh->cell_count; ++cell) {
    mechanical += mechanical_energy(simulation, cell);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &mechanical, 1, MPI_DOUBLE, MPI_SUM, mesh->comm));
  PetscCall(phase_energy(mesh, &equation, simulation->fields[PHI], energy));
  *energy = interface.lambda * *energy + mechanical;
  return 0;
}
