#define SUITE "invariants"
#include "host/judge.h"

static double wall(const double x[3]) { return x[1]; }

TEST(first_moments_are_kept_at_any_tolerance) {
  static const Geometry geometries[] = {BOX, CURVED, ANNULUS, BOX, BOX, DISTORTED};
  for (int row = 0; row < COUNT(geometries); row++) {
    variant("row %d", row);
    Setup setup = small_setup(dimension, row);
    if (row == 3) setup.domain = (Domain){.dimension = dimension, .trees = {2}, .periodic = true};
    setup.domain.geometry = geometries[row];
    Host *host = rough_host(setup);
    const Element element = {.degree = 1 + (row == 5), .dirichlet = row == 4 ? wall : NULL};
    Field *field = host_add(host, element, NULL);
    Field *plain = host_add(host, element, NULL);
    field->settings.rtol = plain->settings.rtol = 1e-2;
    field->settings.moments = OCTKEEP_MOMENTS_FIRST;
    transfer(host, adapt_randomly);
    EXPECT_MASS(field);
    /* Here so few DoFs are left that the moments decide them. */
    if (row != 3) EXPECT_BELOW("share of injection's error", share_of_injections_error(field), 0.4);
    Real unasked = 0;
    for (int a = 0; a < dimension; a++) {
      EXPECT_BELOW("drift of a moment", moment_drift(field, coordinates[a], 1), ROUND_OFF);
      unasked += moment_drift(plain, coordinates[a], 1);
    }
    EXPECT_ABOVE("drift of moments that are not asked for", unasked, 1e-9);
  }
}

static double one(const double x[3]) { return 1 + 0 * x[0]; }
static double nothing(const double x[3]) { return 0 * x[0]; }
static double slope(const double x[3]) { return 3 * x[0] - 2 * x[1] + 5; }
static double square(const double x[3]) { return x[0] * x[0]; }
static double inertia(const double x[3]) { return x[0] * x[0] + x[1] * x[1] + x[2] * x[2]; }
static double huge_cubic(const double x[3]) { return 1e30 * x[0] * x[1] * x[1]; }
static double tiny_cubic(const double x[3]) { return 1e-30 * x[0] * x[0] * x[0]; }

static void ask_for(Field *field, const Formula *formulas, int count) {
  octkeep_function *functions = NEW(octkeep_function, count);
  for (int i = 0; i < count; i++) functions[i] = function_of(formulas[i], 0);
  field->settings.invariants = functions;
  field->settings.invariant_count = count;
  field->settings.rtol = 1e-2;
}

static void expect_kept(const Field *field, const Formula *formulas, int count) {
  EXPECT_MASS(field);
  EXPECT_BELOW("share of injection's error", share_of_injections_error(field), 0.5);
  for (int i = 0; i < count; i++) {
    if (formulas[i] == nothing) continue;
    EXPECT_BELOW("drift of an invariant", moment_drift(field, formulas[i], 3), ROUND_OFF);
  }
}

TEST(the_hosts_functions_are_kept_whatever_their_scale) {
  static const Formula formulas[] = {inertia, huge_cubic, tiny_cubic};
  for (int row = 0; row < 3; row++) {
    variant("row %d", row);
    Setup setup = small_setup(dimension, row);
    setup.domain.geometry = row == 1 ? CURVED : BOX;
    Host *host = rough_host(setup);
    Field *field = host_add(host, Q(1), NULL);
    ask_for(field, formulas, COUNT(formulas));
    if (row == 2) weigh_by_radius(field);
    transfer(host, adapt_randomly);
    expect_kept(field, formulas, COUNT(formulas));
  }
}

TEST(dependent_invariants_are_kept_up_to_the_limit_of_their_number) {
  static const Formula dependent[] = {one, slope, square, square, nothing};
  Formula formulas[OCTKEEP_MAX_INVARIANTS];
  for (int i = 0; i < COUNT(formulas); i++) formulas[i] = dependent[i % COUNT(dependent)];
  Host *host = rough_host(small_setup(dimension, 0));
  Field *field = host_add(host, Q(1), NULL);
  ask_for(field, formulas, COUNT(formulas));
  field->settings.moments = OCTKEEP_MOMENTS_FIRST;
  transfer(host, adapt_randomly);
  expect_kept(field, dependent, COUNT(dependent));
  expect_kept(field, coordinates, dimension);
}

static void merge_one_family(Host *host) {
  partition(host, EVEN);
  coarsen(host, (Marks){.region = {{0, 0, 0}, {0.5, 0.5, 0.5}}});
}

TEST(invariants_hold_when_a_single_family_merges) {
  static const Formula formulas[] = {square, inertia, huge_cubic, tiny_cubic};
  Host *host = host_new((Setup){.domain = {.dimension = dimension, .trees = {4}}, .level = 2});
  Field *field = host_add(host, Q(1), NULL);
  ask_for(field, formulas, COUNT(formulas));
  field->settings.moments = OCTKEEP_MOMENTS_FIRST;
  transfer(host, merge_one_family);
  expect_kept(field, formulas, COUNT(formulas));
  expect_kept(field, coordinates, dimension);
}

TEST(injection_from_the_environment_sets_invariants_aside) {
  setenv("OCTKEEP_SCHEME", "injection", 1);
  Host *host = rough_host(small_setup(dimension, 0));
  Field *field = host_add(host, Q(1), NULL);
  field->settings.moments = OCTKEEP_MOMENTS_FIRST;
  transfer(host, adapt_randomly);
  EXPECT_BELOW("distance from injection", injection_error(field), 1e-14);
}

/* On one Q1 cell, x^2 acts as x - 1/6 does, so mass and the first moment decide its integral. */
TEST(contradictory_invariants_are_infeasible) {
  Host *host = host_new((Setup){.domain.dimension = dimension, .level = 1});
  Field *field = host_add(host, Q(1), NULL);
  ask_for(field, (Formula[]){square}, 1);
  field->settings.name = "phi";
  field->settings.moments = OCTKEEP_MOMENTS_FIRST;
  const octkeep_status status = attempt(host, coarsen_all);
  EXPECT_REFUSAL(host->context, status, OCTKEEP_ERROR_INFEASIBLE, "phi invariant");
}

static double nan_at_the_far_end(const double x[3]) { return x[0] < 1.6 ? 1 : NAN; }

TEST(an_invariant_that_is_missing_or_not_a_number_is_an_error) {
  for (int row = 0; row < 2; row++) {
    variant("row %d", row);
    Host *host = host_new(small_setup(dimension, row));
    Field *field = host_add(host, Q(1), NULL);
    ask_for(field, (Formula[]){nan_at_the_far_end}, 1);
    if (row && is_culprit()) field->settings.invariants = NEW(octkeep_function, 1);
    const octkeep_status status = attempt(host, coarsen_all);
    EXPECT_REFUSAL(host->context, status, OCTKEEP_ERROR_ARGUMENT, "invariant");
  }
}
