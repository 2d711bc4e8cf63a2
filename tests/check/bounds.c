#define SUITE "bounds"
#include "host/judge.h"

TEST(a_step_stays_within_its_bounds_through_ten_adaptations) {
  for (int row = 0; row < 2; row++) {
    variant("%s", row ? "curved" : "straight");
    setenv("OCTKEEP_BOUNDS", "0:1", 1);
    Setup setup = small_setup(dimension, row);
    setup.domain = (Domain){.dimension = dimension, .geometry = row ? CURVED : BOX};
    setup.level = 6 - dimension - (row && dimension == 3);
    Host *host = rough_host(setup);
    Field *field = host_add(host, Q(1), step);
    Field *unbounded = host_add(host, Q(1), step);
    unbounded->settings.bounds = OCTKEEP_BOUNDS_NONE;
    const Real mass = integral(first_values(host, field), PLAIN);
    double worst_unbounded = 0;
    for (int round = 0; round < 10; round++) {
      transfer(host, adapt_randomly);
      EXPECT_BELOW("overshoot", overshoot(field, 0, 1), 1e-15);
      worst_unbounded = fmax(worst_unbounded, (double)overshoot(unbounded, 0, 1));
    }
    EXPECT_BELOW("drift", fabsl(integral(field->new, PLAIN) / mass - 1), 3e-14);
    EXPECT_ABOVE("overshoot without bounds", worst_unbounded, 0.05);
  }
}

TEST(higher_degrees_are_bounded_at_their_free_nodes) {
  for (int row = 0; row < 4; row++) {
    variant("row %d", row);
    Setup setup = small_setup(dimension, row);
    setup.domain.geometry = row % 2 ? CURVED : BOX;
    Host *host = rough_host(setup);
    Field *field = host_add(host, Q(dimension == 2 ? 2 + row : 2 + row / 3), step);
    if (row == 2) field->element.nodes = OCTKEEP_NODES_EQUIDISTANT;
    field->settings.rtol = row == 1 ? 1e-2 : 0;
    bound(field, 0, 1);
    transfer(host, adapt_randomly);
    EXPECT_BELOW("overshoot", overshoot(field, 0, 1), 1e-15);
    EXPECT_MASS(field);
  }
}

/* The mass is exact whatever the solve did, so it is the field that tells. */
TEST(a_bounded_field_is_much_nearer_the_projection_than_injection_is) {
  for (int row = 0; row < 6; row++) {
    variant("row %d", row);
    Setup setup = small_setup(dimension, row);
    setup.domain.geometry = row % 2 ? CURVED : BOX;
    Host *host = rough_host(setup);
    Field *field = host_add(host, Q(1 + row / 2 % (5 - dimension)), ragged);
    field->settings.scheme = row % 3 == 2 ? OCTKEEP_SCHEME_LOCAL : 0;
    bound(field, 1.1, 2.9);
    transfer(host, coarsen_all);
    const Solution exact = projection_of(field);
    EXPECT(row < 2 || lowest(exact, true) < 1.1 || highest(exact, true) > 2.9);
    EXPECT(overshoot(field, 1.1, 2.9) == 0);
    EXPECT_BELOW("share of injection's error", share_of_injections_error(field), 0.4);
    EXPECT_MASS(field);
  }
}

static double raised_step(const double x[3]) { return 2 + 3 * step(x); }

TEST(auto_is_the_old_range_and_either_end_may_be_left_out) {
  static const char *const settings[] = {"auto", "2:", ":5", "none"};
  for (int row = 0; row < COUNT(settings); row++) {
    variant("OCTKEEP_BOUNDS=%s", settings[row]);
    setenv("OCTKEEP_BOUNDS", settings[row], 1);
    Host *host = host_new((Setup){.domain.dimension = dimension, .level = 3});
    const Field *field = host_add(host, Q(1), raised_step);
    transfer(host, coarsen_all);
    EXPECT(row < 2 ? lowest(field->new, false) >= 2 : lowest(field->new, false) < 1.99);
    EXPECT(row % 2 == 0 ? highest(field->new, false) <= 5 : highest(field->new, false) > 5.01);
    EXPECT_MASS(field);
  }
}

TEST(bounds_that_the_projection_does_not_touch_change_nothing) {
  Host *host = rough_host(small_setup(dimension, 0));
  const Field *unbounded = host_add(host, Q(2), ragged);
  Field *field = host_add(host, Q(2), ragged);
  bound(field, -10, INFINITY);
  transfer(host, adapt_randomly);
  EXPECT(difference(field->new, unbounded->new) == 0);
  EXPECT_BELOW("distance from the projection", projection_error(field), 1e-5);
}

/* p4est_lnodes stores no hanging nodes, which at degree 2 can lie outside the range of those that
 * it does store. */
TEST(auto_is_the_range_of_the_stored_values_and_does_not_creep) {
  Host *host = rough_host(small_setup(dimension, 0));
  Field *field = host_add(host, Q(2), step);
  field->settings.bounds = OCTKEEP_BOUNDS_AUTO;
  EXPECT(host->setup.numbering == LNODES && lowest(first_values(host, field), false) < -0.1);
  for (int round = 0; round < 4; round++) {
    transfer(host, adapt_randomly);
    EXPECT(overshoot(field, 0, 1) == 0);
    EXPECT_MASS(field);
  }
}

/* The largest change at lattice x from `from` to `to`, between fields that share a space. */
static double change_between(Solution u, Solution other, double from, double to) {
  double largest = 0;
  for (int dof = 0; dof < u.space->count; dof++) {
    const Real x = u.space->points[dof].x[0];
    if (x >= from && x <= to) largest = fmax(largest, fabs(u.values[dof] - other.values[dof]));
  }
  return largest;
}

static Host *long_host(int dimension) {
  return host_new((Setup){.domain = {.dimension = dimension, .trees = {6}}, .level = 2});
}

static double cliff(const double x[3]) { return x[0] < 0.6 ? 1 : x[0] < 3 ? 0.25 : 0.5; }

static void merge_at_the_cliff(Host *host) {
  partition(host, EVEN);
  coarsen(host, (Marks){.region = {{0.5}, {1}}});
}

TEST(clipped_mass_goes_to_the_nearest_nodes_with_room) {
  Host *host = long_host(dimension);
  Field *unbounded = add_tight(host, Q(1));
  Field *field = add_tight(host, Q(1));
  unbounded->formula = field->formula = cliff;
  bound(field, 0, 1);
  transfer(host, merge_at_the_cliff);
  EXPECT_ABOVE("overshoot without bounds", overshoot(unbounded, 0, 1), 1e-3);
  EXPECT_BELOW("share of injection's error", share_of_injections_error(field), 0.5);
  EXPECT_BELOW("overshoot", overshoot(field, 0, 1), 1e-15);
  EXPECT_BELOW("change far away", change_between(field->new, unbounded->new, 2, 6), 1e-14);
  EXPECT_MASS(field);
}

static double spike_on_a_full_plateau(const double x[3]) {
  return x[0] < 0.1 ? 1.5 : x[0] < 3.9 ? 1 : 0.25;
}

TEST(clipped_mass_travels_as_far_as_it_must_and_no_farther) {
  Host *host = long_host(dimension);
  Field *field = host_add(host, Q(1), spike_on_a_full_plateau);
  bound(field, 0, 1);
  transfer(host, leave_alone);
  EXPECT_BELOW("overshoot", overshoot(field, 0, 1), 1e-15);
  EXPECT_ABOVE("change at the first room", change_between(field->new, field->old, 4, 4), 1e-2);
  EXPECT_BELOW("change beyond it", change_between(field->new, field->old, 5.2, 6), 1e-14);
  EXPECT_MASS(field);
}

static double full(const double x[3]) { return 1 + 0 * x[0]; }
static double empty(const double x[3]) { return 0 * x[0]; }

TEST(a_field_that_sits_on_its_bound_is_feasible) {
  for (int row = 0; row < 2; row++) {
    variant("row %d", row);
    Setup setup = small_setup(dimension, row);
    setup.domain.geometry = row ? CURVED : BOX;
    Host *host = rough_host(setup);
    bound(host_add(host, Q(1), full), 0, 1);
    bound(host_add(host, Q(2), empty), 0, 1);
    host_add(host, Q(2), full)->settings.bounds = OCTKEEP_BOUNDS_AUTO;
    transfer(host, adapt_randomly);
    for (int f = 0; f < 3; f++) {
      EXPECT_BELOW("change", overshoot(&host->fields[f], f != 1, f != 1), 1e-13);
    }
  }
}

TEST(bounds_that_cannot_hold_the_mass_are_infeasible_and_can_be_widened) {
  for (int row = 0; row < 4; row++) {
    variant("row %d", row);
    Host *host = rough_host(small_setup(dimension, row));
    Field *field = host_add(host, row < 3 ? Q(1) : DGQ(1, 0), ragged);
    field->settings.name = "phi";
    field->settings.scheme = row == 2 ? OCTKEEP_SCHEME_LOCAL : 0;
    bound(field, row == 1 ? 2.5 : 0, row == 1 ? INFINITY : 1.5);
    const octkeep_status status = attempt(host, adapt_randomly);
    EXPECT_REFUSAL(host->context, status, OCTKEEP_ERROR_INFEASIBLE, "phi bounds");
    bound(field, 1, 3);
    describe_new(host);
    finish_and_collect(host);
    EXPECT_BELOW("overshoot", overshoot(field, 1, 3), 1e-15);
    EXPECT_MASS(field);
  }
}

static double hot_wall(const double x[3]) { return 1.25 + 0 * x[0]; }

TEST(dirichlet_values_win_over_bounds) {
  for (int row = 0; row < 2; row++) {
    Host *host = rough_host(small_setup(dimension, row));
    Field *field = host_add(host, (Element){.degree = 1, .dirichlet = hot_wall}, step);
    bound(field, 0, 1);
    transfer(host, adapt_randomly);
    EXPECT(highest(field->new, false) == 1.25);
    EXPECT(lowest(field->new, true) >= 0 && highest(field->new, true) <= 1);
    EXPECT_MASS(field);
  }
}

TEST(injection_is_clipped_by_the_hosts_bounds_and_not_by_the_environments) {
  setenv("OCTKEEP_BOUNDS", "1.5:2.5", 1);
  Host *host = rough_host(small_setup(dimension, 0));
  Field *clipped = host_add(host, Q(1), ragged);
  Field *untouched = host_add(host, Q(1), ragged);
  clipped->settings.scheme = untouched->settings.scheme = OCTKEEP_SCHEME_INJECTION;
  bound(clipped, 1.25, 2);
  transfer(host, adapt_randomly);
  const Solution expected = inject(clipped->old, clipped->new.space);
  for (int dof = 0; dof < expected.space->count; dof++) {
    expected.values[dof] = fmin(2, fmax(1.25, expected.values[dof]));
  }
  solution_constrain(expected);
  EXPECT_BELOW("distance from clipped injection", difference(clipped->new, expected), 1e-14);
  EXPECT_BELOW("distance from injection", injection_error(untouched), 1e-14);
}

static double full_but_far_away(const double x[3]) {
  return x[0] + x[1] == 0 ? 1.5 : x[0] > 0.9 ? 0 : 1;
}

/* In 2D, since the mesh must be much larger than the region round the excess. */
TEST(excess_that_finds_no_room_in_its_region_is_placed_in_the_whole_mesh) {
  Host *host = host_new((Setup){.domain.dimension = 2, .level = 6, .way = (Way)dimension});
  Field *field = host_add(host, Q(1), full_but_far_away);
  bound(field, 0, 1);
  transfer(host, leave_alone);
  EXPECT_MASS(field);
  EXPECT(overshoot(field, 0, 1) == 0);
}
