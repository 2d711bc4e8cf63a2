/* Fields on one space, which share a solve. */
#define SUITE "together"
#include "host/judge.h"

TEST(any_number_of_fields_give_their_projections_with_every_kernel) {
  for (int count = 2; count <= MAX_HOST_FIELDS; count++) {
    variant("%d fields, %s", count, use_kernel(count % KERNEL_COUNT));
    const size_t mark = scratch_mark();
    Setup setup = small_setup(dimension, count);
    setup.domain.geometry = count % 3 == 0 ? MIXED : BOX;
    Host *host = rough_host(setup);
    for (int f = 0; f < count; f++) add_tight(host, Q(dimension == 2 ? 1 + count % 4 : 1));
    transfer(host, adapt_randomly);
    for (int f = 0; f < count; f++) {
      EXPECT_PROJECTION(&host->fields[f]);
      EXPECT(report_of(host, f).iterations == report_of(host, 0).iterations);
    }
    scratch_release(mark);
  }
}

static double huge(const double x[3]) { return 1e200 * ragged(x); }
static double tiny(const double x[3]) { return 1e-200 * ragged(x); }
static double linear(const double x[3]) { return 1 + x[0]; }
static double in_a_corner(const double x[3]) { return x[0] + x[1] < 0.3 ? ragged(x) : 0; }

static void expect_default_accuracy(const Field *field) {
  const Solution exact = projection_of(field);
  const Real injected = difference(inject(field->old, exact.space), exact);
  EXPECT_BELOW("error over injection's", difference(field->new, exact) / injected, 1e-4);
  EXPECT_MASS(field);
}

/* The last two have a space of their own each, and so a solve. */
TEST(each_field_meets_the_default_tolerance_whatever_the_others_are) {
  static const Formula formulas[] = {linear, huge, tiny, in_a_corner, step, smooth, huge, tiny};
  Host *host = rough_host(small_setup(dimension, 1));
  for (int f = 0; f < COUNT(formulas); f++) {
    host_add(host,
             (Element){.degree = f < 7 ? 1 : 2, .nodes = f == 6 ? OCTKEEP_NODES_EQUIDISTANT : 0},
             formulas[f]);
  }
  transfer(host, adapt_randomly);
  EXPECT(report_of(host, 0).iterations == 0);
  for (int f = 1; f < COUNT(formulas); f++) {
    variant("field %d", f);
    expect_default_accuracy(&host->fields[f]);
  }
}

/* It has no defect, and so needs no iteration, but its bounds call for a correction. */
TEST(the_first_field_does_not_end_the_solve_for_the_others) {
  Host *host = rough_host(small_setup(dimension, 1));
  bound(add_tight(host, Q(1)), 0, 2.9);
  host->fields[0].formula = linear;
  const Field *field = add_tight(host, Q(1));
  transfer(host, adapt_randomly);
  EXPECT(report_of(host, 0).iterations > 0);
  EXPECT_MASS(&host->fields[0]);
  EXPECT_PROJECTION(field);
}

TEST(a_loose_field_does_not_loosen_the_next) {
  Host *host = rough_host(small_setup(dimension, 1));
  host_add(host, Q(1), NULL)->settings.rtol = 1e-2;
  const Field *field = add_tight(host, Q(1));
  transfer(host, adapt_randomly);
  EXPECT_PROJECTION(field);
}

static double left_spike(const double x[3]) { return x[0] < 0.05 ? ragged(x) : 0; }
static double right_spike(const double x[3]) { return x[0] > 0.95 ? ragged(x) : 0; }

static void merge_two_corners(Host *host) {
  const double side = 1.0 / 64;
  coarsen(host, (Marks){.region.high = {side, side, side}});
  coarsen(host, (Marks){.region = {{1 - side, 0, 0}, {1, side, side}}});
}

/* A mesh with room for two regions would be too large in 3D. */
TEST(the_region_has_room_for_the_defects_of_all_the_fields) {
  Host *host = host_new((Setup){.domain.dimension = 2, .level = 7, .way = (Way)dimension});
  const Field *fields[2] = {host_add(host, Q(1), left_spike), host_add(host, Q(1), right_spike)};
  partition(host, EVEN);
  transfer(host, merge_two_corners);
  EXPECT_BELOW("unknowns", sum_over_ranks(host, profile_of(host).solved_dofs), 800);
  for (int f = 0; f < 2; f++) {
    EXPECT_BELOW("Galerkin residual", galerkin_residual(fields[f]->old, fields[f]->new), 1e-5);
    EXPECT_MASS(fields[f]);
  }
}

/* The most iterations that one of two fields takes, or 0 if the transfer fails. Different limits
 * keep their solves apart. */
static int iterations_with(int dimension, int seed, int first_limit, int second_limit) {
  const size_t mark = scratch_mark();
  Host *host = rough_host(small_setup(dimension, seed));
  host_add(host, Q(1), in_a_corner)->settings.max_iterations = first_limit;
  host_add(host, Q(1), smooth)->settings.max_iterations = second_limit;
  int most = 0;
  if (attempt(host, adapt_randomly) == OCTKEEP_OK)
    for (int f = 0; f < 2; f++) most = (int)fmax(most, report_of(host, f).iterations);
  scratch_release(mark);
  return most;
}

TEST(a_limit_of_iterations_that_serves_each_field_alone_serves_them_together) {
  int slower_together = 0;
  for (int seed = 0; seed < 8; seed++) {
    variant("seed %d", seed);
    const int alone = iterations_with(dimension, seed, 1000, 999);
    const int together = iterations_with(dimension, seed, alone, alone);
    EXPECT(alone > 0 && together > 0);
    slower_together += together > alone;
  }
  EXPECT_ABOVE("meshes where the joint solve ran out", slower_together, 1);
}

TEST(a_joint_solve_that_does_not_converge_names_a_field_and_changes_nothing) {
  setenv("OCTKEEP_MAX_ITERATIONS", "2", 1);
  Host *host = rough_host(small_setup(dimension, 0));
  host_add(host, Q(1), linear)->settings.name = "straight";
  host_add(host, Q(1), NULL)->settings.name = "rho";
  host_add(host, Q(1), NULL);
  EXPECT_REFUSAL(host->context, attempt(host, adapt_randomly), OCTKEEP_ERROR_NOT_CONVERGED,
                 "rho iterations");
}
