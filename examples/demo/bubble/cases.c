/* The benchmark's two cases: their fluids, their start, and the rule that sets their resolution. */
#include "bubble/bubble.h"

#define HEIGHT 2.0
#define CENTRE 0.5
#define DIAMETER 0.5
#define SPEED 0.7 /* sqrt(g DIAMETER), the paper's unit of velocity */

/* The paper's 0.01 from level 9 on, where a cell is 0.78 epsilon wide. Each level below that
 * doubles it, so that the interface stays as well resolved. */
static double cahn_number(const Resolution *resolution) {
  return ldexp(0.01, PetscMax(0, 9 - resolution->interface_level));
}

/* The paper's mobility is 1 / (Pe Cn), and its Pe is 1 / (3 Cn^2). */
Interface bubble_interface(const Simulation *simulation) {
  const Fluids *fluids = simulation->problem->parameters;
  const double cahn = cahn_number(&simulation->resolution);
  const double epsilon = cahn * DIAMETER;
  return (Interface){.epsilon = epsilon,
                     .mobility = 3 * cahn * SPEED * DIAMETER,
                     .lambda = fluids->surface_tension * 3 / (2 * PETSC_SQRT2 * epsilon)};
}

/* Cn / 4 in the paper's units, which is its 0.0025. */
static double time_step(const Case *problem, const Resolution *resolution) {
  (void)problem;
  return 0.25 * cahn_number(resolution) * DIAMETER / SPEED;
}

/* A circle with the profile of a flat interface, whose mu is -epsilon^2 phi'(r) / r. */
static PetscErrorCode initialize(Simulation *simulation) {
  const Fluids *fluids = simulation->problem->parameters;
  const double epsilon = bubble_interface(simulation).epsilon;
  double *const *fields = simulation->fields;
  for (int node = 0; node < simulation->mesh.node_count; ++node) {
    const double *x = &simulation->mesh.positions[3 * node];
    const double r = hypot(x[0] - CENTRE, x[1] - CENTRE);
    const double phi = tanh((r - DIAMETER / 2) / (PETSC_SQRT2 * epsilon));
    const double mu = -epsilon * (1 - phi * phi) / (PETSC_SQRT2 * PetscMax(r, epsilon));
    fields[PHI][node] = fields[TWO_LEVELS + PHI][node] = phi;
    fields[MU][node] = fields[TWO_LEVELS + MU][node] = mu;
    fields[PRESSURE][node] = -fluids->liquid_density * fluids->gravity * x[1];
  }
  return 0;
}

/* At the start, a cell that is wider than the bubble could hide it between its nodes. */
static PetscErrorCode mark(const Simulation *simulation, Mark *marks) {
  mark_band(simulation, simulation->fields[PHI], 0, marks);
  for (int cell = 0; simulation->step == 0 && cell < simulation->mesh.cell_count; ++cell) {
    if (simulation->mesh.cells[cell].size > DIAMETER) {
      marks[cell] = MARK_REFINE;
    }
  }
  return 0;
}

/* BDF2 combines both levels of phi, so mass lost from either would reach the next step. */
static const Model two_phase_flow = {
    .fields = {[PHI] = {.name = "phi", .conserved = PETSC_TRUE, .shown = PETSC_TRUE},
               [MU] = {.name = "mu", .shown = PETSC_TRUE},
               [VELOCITY_X] = {.name = "velocity_x", .shown = PETSC_TRUE},
               [VELOCITY_Y] = {.name = "velocity_y", .shown = PETSC_TRUE},
               [TWO_LEVELS + PHI] = {.name = "old_phi", .conserved = PETSC_TRUE},
               [TWO_LEVELS + MU] = {.name = "old_mu"},
               [TWO_LEVELS + VELOCITY_X] = {.name = "old_velocity_x"},
               [TWO_LEVELS + VELOCITY_Y] = {.name = "old_velocity_y"},
               [PRESSURE] = {.name = "p", .shown = PETSC_TRUE}},
    .columns =
        {[CENTROID] = "centroid", [RISE_VELOCITY] = "rise_velocity", [CIRCULARITY] = "circularity"},
    .max_degree = 1,
    .time_step = time_step,
    .initialize = initialize,
    .advance = bubble_advance,
    .mark = mark,
    .energy = bubble_energy,
    .measure = bubble_measure};

#define BUBBLE_CASE(NAME, SUMMARY, FLUIDS)                                                         \
  {                                                                                                \
    .name = (NAME), .summary = (SUMMARY), .model = &two_phase_flow, .parameters = &(FLUIDS),       \
    .domain = {.dimension = 2, .trees = {1, 2, 1}, .tree_size = HEIGHT / 2, .tree_level = 1},      \
    .standard = {.bulk_level = 6, .interface_level = 9, .degree = 1, .end_time = 3, .band = 0.95}, \
    .paper = {                                                                                     \
      .bulk_level = 6,                                                                             \
      .interface_level = 11,                                                                       \
      .degree = 1,                                                                                 \
      .end_time = 3,                                                                               \
      .band = 0.95                                                                                 \
    }                                                                                              \
  }

static const Fluids heavy_gas = {.liquid_density = 1000,
                                 .gas_density = 100,
                                 .liquid_viscosity = 10,
                                 .gas_viscosity = 1,
                                 .surface_tension = 24.5,
                                 .gravity = 0.98};

static const Fluids light_gas = {.liquid_density = 1000,
                                 .gas_density = 1,
                                 .liquid_viscosity = 10,
                                 .gas_viscosity = 0.1,
                                 .surface_tension = 1.96,
                                 .gravity = 0.98};

const Case bubble_1 = BUBBLE_CASE("bubble-1", "a rising bubble, density ratio 10", heavy_gas);
const Case bubble_2 = BUBBLE_CASE("bubble-2", "a rising bubble, density ratio 1000", light_gas);
