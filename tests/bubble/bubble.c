/* Runs the demo's two-phase model on coarse meshes, in the folder named by the first argument.
 * All that is asserted on has been reduced over the ranks, so they pass or fail together. */
#include "bubble/bubble.h"

#include <check.h>

#include "core/run.h"

static const char *folder;

/* What the last run showed. */
static struct {
  double first_mass;
  double drift;
  double energy;
  int energy_rises;
  double first[MAX_COLUMNS];
  double last[MAX_COLUMNS];
  double peak_velocity;
  double speed;         /* the largest at any node, at the end */
  double pressure_jump; /* from a corner of the box to the bubble's first centre */
  double radius;        /* where phi changes sign to the right of that centre */
} seen;

static double largest(const Mesh *mesh, double value) {
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, MPI_MAX, mesh->comm);
  return value;
}

/* The physical pressure at a node far from the interface: p with its absorbed gradient put back. */
static double pressure_at(const Simulation *simulation, double x, double y) {
  const Mesh *mesh = &simulation->mesh;
  double pressure = -INFINITY;
  for (int node = 0; node < mesh->owned_count; ++node) {
    if (mesh->positions[3 * node] == x && mesh->positions[3 * node + 1] == y) {
      const double phi = simulation->fields[PHI][node];
      const double absorbed = (phi + 1) * simulation->fields[MU][node] - pow(1 - phi * phi, 2) / 4;
      pressure =
          simulation->fields[PRESSURE][node] + bubble_interface(simulation).lambda * absorbed;
    }
  }
  return largest(mesh, pressure);
}

static double radius(const Simulation *simulation) {
  const Mesh *mesh = &simulation->mesh;
  double found = 0;
  for (int cell = 0; cell < mesh->cell_count; ++cell) {
    const Cell *box = &mesh->cells[cell];
    double phi[4];
    mesh_gather(mesh, cell, simulation->fields[PHI], phi);
    if (box->origin[1] == 0.5 && phi[0] < 0 && phi[1] >= 0) {
      found = box->origin[0] + box->size * phi[0] / (phi[0] - phi[1]) - 0.5;
    }
  }
  return largest(mesh, found);
}

static double top_speed(const Simulation *simulation) {
  double speed = 0;
  for (int node = 0; node < simulation->mesh.owned_count; ++node) {
    speed = fmax(speed,
                 hypot(simulation->fields[VELOCITY_X][node], simulation->fields[VELOCITY_Y][node]));
  }
  return largest(&simulation->mesh, speed);
}

/* Stands in for the model's `measure`, to see each step. */
static PetscErrorCode observe(const Simulation *simulation, double *values) {
  double mass = 0;
  double energy = 0;
  PetscCall(bubble_measure(simulation, values));
  PetscCall(bubble_energy(simulation, &energy));
  PetscCall(mesh_integral(&simulation->mesh, simulation->fields[PHI], &mass));
  if (simulation->step == 0) {
    memset(&seen, 0, sizeof seen);
    memcpy(seen.first, values, sizeof seen.first);
    seen.first_mass = mass;
  }
  memcpy(seen.last, values, sizeof seen.last);
  seen.drift = fmax(seen.drift, fabs(mass - seen.first_mass));
  seen.energy_rises += simulation->step > 0 && !(energy < seen.energy);
  seen.energy = energy;
  seen.peak_velocity = fmax(seen.peak_velocity, values[RISE_VELOCITY]);
  seen.speed = top_speed(simulation);
  seen.pressure_jump = pressure_at(simulation, 0.5, 0.5) - pressure_at(simulation, 1, 2);
  seen.radius = radius(simulation);
  return 0;
}

static Resolution at_levels(int bulk, int interface) {
  Resolution resolution = bubble_1.standard;
  resolution.bulk_level = bulk;
  resolution.interface_level = interface;
  resolution.time_step = bubble_1.model->time_step(&bubble_1, &resolution);
  return resolution;
}

static void run_on(MPI_Comm comm, const char *output, Settings settings) {
  Case problem = *settings.problem;
  Model model = *problem.model;
  model.measure = observe;
  problem.model = &model;
  settings.problem = &problem;
  ck_assert_int_eq(run_case(comm, &settings, &(Output){.folder = output, .overwrite = true}), 0);
}

static void run(const Case *problem, Resolution resolution, int scheme, int steps) {
  run_on(PETSC_COMM_WORLD, folder,
         (Settings){
             .problem = problem, .resolution = resolution, .scheme = scheme, .last_step = steps});
}

/* Half-axes of 0.3 and 0.2 about (0.5, 0.75), in a flow with a known mean over the ellipse. */
static PetscErrorCode start_as_ellipse(Simulation *simulation) {
  for (int node = 0; node < simulation->mesh.node_count; ++node) {
    const double *x = &simulation->mesh.positions[3 * node];
    simulation->fields[PHI][node] = 4 * (hypot((x[0] - 0.5) / 0.3, (x[1] - 0.75) / 0.2) - 1);
    simulation->fields[VELOCITY_Y][node] = x[0] + 2 * x[1];
  }
  return 0;
}

START_TEST(an_ellipse_has_its_centroid_mean_velocity_and_circularity) {
  Case problem = bubble_1;
  Model model = *problem.model;
  model.initialize = start_as_ellipse;
  problem.model = &model;
  run(&problem, at_levels(5, 8), OCTKEEP_SCHEME_CONSERVATIVE, 0);
  const double perimeter = PETSC_PI * (3 * 0.5 - sqrt(1.1 * 0.9)); /* Ramanujan's */
  ck_assert_double_eq_tol(seen.last[CENTROID], 0.75, 1e-12);
  ck_assert_double_eq_tol(seen.last[RISE_VELOCITY], 2, 1e-12);
  ck_assert_double_eq_tol(seen.last[CIRCULARITY], 2 * PETSC_PI * sqrt(0.06) / perimeter, 2e-4);
}
END_TEST

START_TEST(the_coarsest_bulk_level_finds_the_bubble) {
  run(&bubble_1, at_levels(1, 7), OCTKEEP_SCHEME_CONSERVATIVE, 0);
  ck_assert_double_eq_tol(seen.radius, 0.25, 1e-12);
}
END_TEST

START_TEST(a_bubble_at_rest_has_laplaces_pressure_jump) {
  Case problem = _i == 0 ? bubble_1 : bubble_2;
  Fluids fluids = *(const Fluids *)problem.parameters;
  fluids.gravity = 0;
  problem.parameters = &fluids;
  run(&problem, at_levels(5, 8), OCTKEEP_SCHEME_CONSERVATIVE, 120);
  const double ratio = seen.pressure_jump / (fluids.surface_tension / seen.radius);
  PetscPrintf(PETSC_COMM_WORLD, "jump / (sigma / R) = %.4f, largest speed %.1e\n", ratio,
              seen.speed);
  ck_assert_double_eq_tol(seen.radius, 0.25, 0.0025);
  ck_assert_double_eq_tol(ratio, 1, 0.02);
  /* The currents, which die away as the start relaxes, are under 1% of a rise velocity. */
  ck_assert_double_lt(seen.speed, 0.0025);
}
END_TEST

START_TEST(a_rising_bubble_keeps_its_mass_and_loses_energy) {
  run(&bubble_2, at_levels(5, 7), OCTKEEP_SCHEME_CONSERVATIVE, 120);
  ck_assert_double_le(seen.drift, 1e-13);
  ck_assert_int_eq(seen.energy_rises, 0);
  /* The benchmark's first peak, which an interface this thick misses by several per cent. */
  ck_assert_double_eq_tol(seen.peak_velocity, 0.2513, 0.1 * 0.2513);
}
END_TEST

START_TEST(injection_loses_mass) {
  run(&bubble_2, at_levels(5, 7), OCTKEEP_SCHEME_INJECTION, 40);
  ck_assert_double_gt(seen.drift, 1e-7);
}
END_TEST

START_TEST(loose_solvers_lose_no_mass) {
  PetscOptionsInsertString(NULL,
                           "-snes_rtol 0.5 -ksp_rtol 0.3 -pressure_ksp_rtol 0.1 "
                           "-momentum_ksp_rtol 0.1");
  run(&bubble_2, at_levels(5, 7), OCTKEEP_SCHEME_CONSERVATIVE, 40);
  PetscOptionsClear(NULL);
  ck_assert_double_le(seen.drift, 1e-13);
}
END_TEST

/* Halving the step divides the error by 2 at first order, and by 4 at second. The stabilisation's
 * term in dt h^2 keeps a mesh this coarse a little under 4. */
START_TEST(the_time_step_is_of_second_order) {
  double centroids[3];
  Resolution uniform = at_levels(6, 6);
  for (int i = 0; i < 3; ++i) {
    uniform.time_step = ldexp(0.04, -i);
    run(&bubble_1, uniform, OCTKEEP_SCHEME_CONSERVATIVE, 10 << i);
    centroids[i] = seen.last[CENTROID];
  }
  const double ratio = (centroids[0] - centroids[1]) / (centroids[1] - centroids[2]);
  PetscPrintf(PETSC_COMM_WORLD, "ratio of errors %.2f\n", ratio);
  ck_assert_double_eq_tol(ratio, 4, 1);
}
END_TEST

START_TEST(all_ranks_together_agree_with_one_alone) {
  const Settings settings = {.problem = &bubble_2, .resolution = at_levels(5, 7), .last_step = 30};
  char own_folder[PETSC_MAX_PATH_LEN];
  (void)snprintf(own_folder, sizeof own_folder, "%s/rank-%d", folder, PetscGlobalRank);
  run_on(PETSC_COMM_SELF, own_folder, settings);
  const double alone = seen.last[RISE_VELOCITY];
  run_on(PETSC_COMM_WORLD, folder, settings);
  ck_assert_double_eq_tol(seen.last[RISE_VELOCITY], alone, 1e-5 * alone);
}
END_TEST

static Suite *create_suite(void) {
  Suite *suite = suite_create("bubble");
  TCase *tests = tcase_create("bubble");
  tcase_add_test(tests, an_ellipse_has_its_centroid_mean_velocity_and_circularity);
  tcase_add_test(tests, the_coarsest_bulk_level_finds_the_bubble);
  tcase_add_loop_test(tests, a_bubble_at_rest_has_laplaces_pressure_jump, 0, 2);
  tcase_add_test(tests, a_rising_bubble_keeps_its_mass_and_loses_energy);
  tcase_add_test(tests, injection_loses_mass);
  tcase_add_test(tests, loose_solvers_lose_no_mass);
  tcase_add_test(tests, the_time_step_is_of_second_order);
  tcase_add_test(tests, all_ranks_together_agree_with_one_alone);
  suite_add_tcase(suite, tests);
  return suite;
}

int main(int argc, char **argv) {
  folder = argc > 1 ? argv[1] : "output";
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  forest_start(PETSC_COMM_WORLD);
  SRunner *runner = srunner_create(create_suite());
  srunner_set_fork_status(runner, CK_NOFORK);
  srunner_run_all(runner, PetscGlobalRank == 0 ? CK_NORMAL : CK_SILENT);
  const int failed = srunner_ntests_failed(runner);
  PetscPrintf(PETSC_COMM_WORLD, "%d passed, %d failed\n", srunner_ntests_run(runner) - failed,
              failed);
  srunner_free(runner);
  return PetscFinalize() || failed ? EXIT_FAILURE : EXIT_SUCCESS;
}
