/* The lines that docs/schemes.md gives, each on the problem that it is for. */
#define SUITE "recipes"
#include "host/states.h"

/* Transfers the host's fields with these settings in the place of their own. */
static void transfer_with(Host *host, const octkeep_field *fields) {
  for (int f = 0; f < host->field_count; f++) host->fields[f].settings = fields[f];
  transfer(host, adapt_randomly);
  for (int f = 0; f < host->field_count; f++) EXPECT_MASS(&host->fields[f]);
}

static double two_sided(const double x[3]) { return 2 * step(x) - 1; }

TEST(a_phase_field) {
  Host *host = rough_host(small_setup(dimension, 0));
  host_add(host, Q(1), two_sided);
  octkeep_field phi = {0};
  phi.bounds = OCTKEEP_BOUNDS_GIVEN;
  phi.lower = -1;
  phi.upper = 1;
  transfer_with(host, &phi);
  EXPECT(overshoot(host->fields, -1, 1) == 0);
}

TEST(several_phases) {
  Host *host = rough_host(small_setup(dimension, 1));
  add_phases(host, Q(1), 3, 0.03);
  octkeep_field phases[3] = {{0}};
  for (int k = 0; k < 3; ++k) {
    phases[k].group = "phases";
    phases[k].bounds = OCTKEEP_BOUNDS_GIVEN;
    phases[k].upper = 1;
  }
  transfer_with(host, phases);
  EXPECT(least_state(host->fields, 3, room_in_unit_range, AT_FREE_NODES) >= 0);
  EXPECT_ABOVE("error of the sum", least_state(host->fields, 3, negated_error_of_sum, AT_NODES),
               -1e-14);
}

static double internal_energy(void *user, const double *u) {
  (void)user;
  return u[2] - u[1] * u[1] / (2 * u[0]);
}

TEST(a_gas) {
  Host *host = rough_host(small_setup(dimension, 2));
  add_gas(host, Q(1), 0.03);
  octkeep_field gas[3] = {{0}};
  for (int k = 0; k < 3; ++k) gas[k].group = "gas";
  gas[0].admissible.evaluate = internal_energy;
  gas[0].bounds = OCTKEEP_BOUNDS_GIVEN;
  gas[0].lower = 1e-6;
  gas[0].upper = INFINITY;
  transfer_with(host, gas);
  EXPECT_ABOVE("pressure", least_state(host->fields, 3, pressure_of, AT_NODES), -1e-14);
}

static double drop(const double x[3]) { return 1 + 999 * step(x); }
static double unit_speed(const double x[3]) { return 1 + 0 * x[0]; }

TEST(momentum) {
  Host *host = rough_host(small_setup(dimension, 3));
  const Field *heavy = host_add(host, Q(2), drop);
  host_add(host, Q(2), unit_speed)->density = heavy;
  octkeep_field density = {0};
  octkeep_field velocity = {0};
  density.name = "density";
  density.bounds = OCTKEEP_BOUNDS_AUTO;
  velocity.weight_field = "density";
  density.bounds_at = OCTKEEP_AT_EVERYWHERE;
  transfer_with(host, (octkeep_field[]){density, velocity});
  EXPECT_ABOVE("least density", least_state(heavy, 1, least_value, BETWEEN_NODES), 1 - 1e-11);
  EXPECT_BELOW("change of speed", overshoot(&host->fields[1], 1, 1), 1e-12);
}

static double warm(const double x[3]) { return 300 + 0 * x[0]; }

TEST(a_temperature_on_a_curved_domain) {
  Setup setup = small_setup(dimension, 0);
  setup.domain.geometry = ANNULUS;
  Host *host = rough_host(setup);
  const Field *field = host_add(host, Q(1), warm);
  octkeep_field temperature = {0};
  temperature.displaced_mass = OCTKEEP_DISPLACED_LEAVE;
  host->fields->settings = temperature;
  transfer(host, adapt_randomly);
  EXPECT_BELOW("change of the temperature", overshoot(field, 300, 300), 1e-11);
  EXPECT_ABOVE("mass that came or went", fabs(report_of(host, 0).displaced_mass), 1e-3);
}
