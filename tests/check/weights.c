#define SUITE "weights"
#include "host/judge.h"

static Host *host_of(int dimension, int row) {
  static const Geometry geometries[] = {BOX, CURVED, SHEARED, ANNULUS};
  Setup setup = small_setup(dimension, row);
  setup.domain.geometry = geometries[row % 4];
  variant("row %d", row);
  return rough_host(setup);
}

TEST(axisymmetric_mass_is_kept_at_any_tolerance) {
  for (int row = 0; row < 4; row++) {
    Host *host = host_of(dimension, row);
    Field *tight = add_tight(host, Q(dimension == 2 ? 1 + row : 1 + (row == 0)));
    Field *loose = host_add(host, tight->element, NULL);
    loose->settings.rtol = 1e-2;
    weigh_by_radius(tight);
    weigh_by_radius(loose);
    transfer(host, adapt_randomly);
    if (row == 3) {
      EXPECT_PROJECTION_BUT_DISPLACED_MASS(tight);
    } else {
      EXPECT_PROJECTION(tight);
    }
    EXPECT_BELOW("drift at rtol 1e-2", drift(loose), ROUND_OFF);
    EXPECT_BELOW("error of the report",
                 fabsl(report_of(host, 1).mass_before / integral(loose->old, loose->measure) - 1),
                 ROUND_OFF);
  }
}

static double heavy(const double x[3]) { return 4 + ragged(x); }

TEST(a_velocity_weighted_by_density_keeps_the_momentum) {
  const Element densities[] = {Q(1), Q(2), DGQ(0, 0), DGQ(1, OCTKEEP_NODES_GAUSS), Q(1), Q(1)};
  for (int row = 0; row < COUNT(densities); row++) {
    Host *host = host_of(dimension, row);
    Field *tight = add_tight(host, Q(1));
    Field *density = host_add(host, densities[row], heavy);
    Field *loose = host_add(host, Q(4 - dimension), NULL);
    loose->settings.rtol = density->settings.rtol = 1e-2;
    weigh_by_field(tight, density);
    weigh_by_field(loose, density);
    for (int f = 0; row == 4 && f < 3; f++) weigh_by_radius(&host->fields[f]);
    if (row == 5) density->settings.scheme = OCTKEEP_SCHEME_INJECTION;
    transfer(host, adapt_randomly);
    EXPECT_PROJECTION_BUT_DISPLACED_MASS(tight);
    EXPECT_BELOW("share of injection's error", share_of_injections_error(tight), 0.1);
    EXPECT_BELOW("drift at rtol 1e-2", drift(loose), ROUND_OFF);
    if (row != 5) EXPECT_MASS(density);
  }
}

static double air_and_water(const double x[3]) { return 1 + 999 * step(x); }

TEST(a_bounded_density_with_a_jump_of_a_thousand_keeps_the_momentum) {
  Host *host = host_of(dimension, 0);
  Field *density = host_add(host, Q(1), air_and_water);
  Field *velocity = host_add(host, Q(2), smooth);
  density->settings.bounds = OCTKEEP_BOUNDS_AUTO;
  weigh_by_field(velocity, density);
  transfer(host, adapt_randomly);
  EXPECT_MASS(density);
  EXPECT_MASS(velocity);
  /* The front, which takes the momentum, has a tenth of the mass or more. */
  EXPECT_BELOW("distance from the projection, over that of a shift of the whole",
               projection_error(velocity) / forced_shift(velocity), 10);
}

static double sextic(const double x[3]) { return 1 + pow(x[0], 6) * pow(x[1], 5); }
static double cubic(const double x[3]) { return 1 + pow(x[0], 3); }

TEST(a_weight_is_exact_up_to_its_degree_which_is_three_by_default) {
  Host *host = host_of(dimension, 0);
  for (int f = 0; f < 2; f++) {
    Field *field = host_add(host, Q(1), NULL);
    field->measure = (Measure){.weight = f ? sextic : cubic, .degree = 6};
    field->settings.weight = function_of(field->measure.weight, f ? 6 : 0);
  }
  transfer(host, adapt_randomly);
  for (int f = 0; f < 2; f++) {
    EXPECT_MASS(&host->fields[f]);
    EXPECT_BELOW("distance from the projection", projection_error(&host->fields[f]), 1e-5);
  }
}

static double right_tree_only(const double x[3]) { return fmax(0, x[0] - 1); }

TEST(a_weight_may_vanish_on_whole_cells) {
  Host *host = host_of(dimension, 0);
  for (int f = 0; f < 2; f++) {
    Field *field = host_add(host, f ? DGQ(1, 0) : Q(1), ragged);
    field->measure = (Measure){.weight = right_tree_only, .degree = 1};
    field->settings.weight = function_of(right_tree_only, 1);
  }
  transfer(host, coarsen_all);
  for (int f = 0; f < 2; f++) {
    EXPECT_MASS(&host->fields[f]);
    EXPECT_BELOW("overshoot", overshoot(&host->fields[f], 1, 3), 0.6);
  }
}

static double past_a_corner(const double x[3]) { return fmax(0, x[0] - 0.6); }

/* With so few points, the mass matrix of a merged cell on the weight's edge is singular. */
TEST(a_weight_may_vanish_on_part_of_a_cell) {
  Setup setup = small_setup(dimension, 0);
  setup.domain.geometry = BOX;
  setup.level = 1;
  Host *host = host_new(setup);
  for (int f = 0; f < 6; f++) {
    Field *field = host_add(host, f % 2 ? DGQ(1, 0) : Q(2), f < 2 ? ragged : smooth);
    field->measure = (Measure){.weight = past_a_corner, .points = f % 2 ? 2 : 3};
    field->settings.weight = function_of(past_a_corner, 1);
    field->settings.quadrature_points = field->measure.points;
    if (f >= 4) field->settings.scheme = OCTKEEP_SCHEME_INJECTION;
  }
  transfer(host, coarsen_all);
  for (int f = 0; f < 4; f++) EXPECT_MASS(&host->fields[f]);
  for (int f = 0; f < 2; f++) {
    EXPECT_BELOW("overshoot of noise", overshoot(&host->fields[f], 1, 3), 2);
    EXPECT_BELOW(
        "error over injection's",
        l2_error(host->fields[2 + f].new, smooth) / l2_error(host->fields[4 + f].new, smooth), 2);
  }
}

static double thin_step(const double x[3]) { return 1e-3 + step(x); }

/* Between its nodes, and at hanging ones, such a density is far below zero. */
TEST(a_density_of_higher_degree_that_is_bounded_at_its_nodes_is_not_refused) {
  const Element densities[] = {Q(2), Q(3), DGQ(2, 0), DGP(2)};
  for (int row = 0; row < COUNT(densities); row++) {
    Host *host = host_of(dimension, 4 * row);
    Field *density = host_add(host, densities[row], thin_step);
    const Solution start = first_values(host, density);
    for (int dof = 0; row == 3 && dof < start.space->count; dof++) start.values[dof] = 0;
    for (int cell = 0; row == 3 && cell < start.space->mesh->count; cell++) {
      start.values[space_cell(start.space, cell)[0]] = 1e-3 + (cell % 3 == 0);
    }
    bound(density, 0, INFINITY);
    for (int f = 0; f < 2; f++)
      weigh_by_field(host_add(host, f ? DGQ(1, 0) : Q(1), smooth), density);
    transfer(host, adapt_randomly);
    for (int f = 1; f < 3; f++) {
      EXPECT_MASS(&host->fields[f]);
      EXPECT_BELOW("overshoot", overshoot(&host->fields[f], 1, 3), 0.6);
    }
  }
}

static double negative_at_the_far_end(const double x[3]) { return 1.6 - x[0]; }
static double nan_at_the_far_end(const double x[3]) { return x[0] < 1.6 ? 1 : NAN; }

TEST(a_weight_that_is_negative_or_not_a_number_is_an_error) {
  for (int row = 0; row < 3; row++) {
    Host *host = host_of(dimension, 4 * row);
    Field *field = host_add(host, Q(1), NULL);
    field->settings.name = "phi";
    if (row == 0) field->settings.weight = function_of(negative_at_the_far_end, 1);
    if (row == 1) field->settings.weight = function_of(nan_at_the_far_end, 1);
    if (row == 2) weigh_by_field(field, host_add(host, Q(1), negative_at_the_far_end));
    const octkeep_status status = attempt(host, coarsen_all);
    EXPECT_REFUSAL(host->context, status, OCTKEEP_ERROR_ARGUMENT, "phi weight");
  }
}

TEST(a_weight_field_that_has_a_weight_field_is_refused) {
  for (int row = 0; row < 2; row++) {
    Host *host = host_of(dimension, row);
    Field *field = host_add(host, Q(1), smooth);
    Field *density = host_add(host, Q(1), smooth);
    host_add(host, Q(1), smooth)->settings.name = "porosity";
    weigh_by_field(field, density);
    density->settings.weight_field = row ? "density" : "porosity";
    const octkeep_status status = attempt(host, coarsen_all);
    EXPECT_REFUSAL(host->context, status, OCTKEEP_ERROR_UNSUPPORTED, "density weight_field");
  }
}
