/* What only the general way in can take. The 2D run of each test also has lines. */
#define SUITE "general_simplices"
#include "general/problem.h"

#define FOR_DIMENSIONS(d) for (int(d) = dimension == 2 ? 1 : 3; (d) <= dimension; (d)++)

static double hat(const double x[3]) { return 1 - fabs(2 * x[0] - 1); }
static double square(const double x[3]) { return x[0] * x[0]; }
static double warm(const double x[3]) { return 1600 + 0 * x[0]; }
static double jump(const double x[3]) { return ragged(x) > 2; }

static Problem *adapted(int dimension, Bend bend, Elements elements, Formula formula) {
  return problem_new(piecewise_of(fine_on_the_left(dimension, bend), elements, formula),
                     fine_on_the_right(dimension, bend), elements, NULL);
}

static void expect_projection(Problem *problem) {
  problem_solve(problem);
  const Piecewise exact = piecewise_project(&problem->old, &problem->injected);
  EXPECT_BELOW("distance from the projection", piecewise_difference(&problem->new, &exact), 1e-9);
  expect_masses_kept(problem);
}

static void expect_line(Piecewise old, Elements elements, double left, double right) {
  Problem *problem = problem_new(old, simplices_new(1, 1, FLAT), elements, NULL);
  problem_solve(problem);
  EXPECT_BELOW("error", hypot(problem->new.values[0] - left, problem->new.values[1] - right),
               1e-14);
}

TEST(one_line_gets_the_closed_form) {
  const Elements linear = {.degree = 1, .discontinuous = dimension == 3};
  const Elements quadratic = {.degree = 2, .discontinuous = dimension == 3};
  expect_line(piecewise_of(simplices_new(1, 2, FLAT), linear, hat), linear, 0.5, 0.5);
  expect_line(piecewise_of(simplices_new(1, 1, FLAT), quadratic, square), linear, -1.0 / 6,
              5.0 / 6);
  const Piecewise step =
      piecewise_new(simplices_new(1, 2, FLAT), (Elements){.discontinuous = true});
  step.values[1] = 1;
  expect_line(step, (Elements){.degree = 1, .discontinuous = true}, -0.25, 1.25);
}

TEST(every_basis_gets_the_dense_projection) {
  FOR_DIMENSIONS(d) for (int row = 0; row < 6 * (6 - d); row++) {
    const Elements elements = {(Family)(row % 3), row / 3 % 2, .degree = row / 6 + 1 - row / 3 % 2};
    variant("%dD, family %d, degree %d, discontinuous %d", d, elements.family, elements.degree,
            elements.discontinuous);
    const size_t mark = scratch_mark();
    use_kernel(row % KERNEL_COUNT);
    expect_projection(adapted(d, row % 5 < 2 && row < 12 ? BENT : FLAT, elements, NULL));
    scratch_release(mark);
  }
}

static int rising(const double centre[3]) { return 1 + (centre[0] + centre[1] > 0.6); }
static int patchier(const double centre[3]) { return (int)(2 * ragged(centre)) - 1; }
static int steeper(const double centre[3]) { return 1 + (int)(4 * centre[0]); }

TEST(degrees_may_change_with_the_mesh_or_without) {
  FOR_DIMENSIONS(d) for (int row = 0; row < 12; row++) {
    variant("%dD, row %d", d, row);
    const size_t mark = scratch_mark();
    const Bend bend = row % 5 ? FLAT : BENT;
    const bool any_degrees = d == 1 || (d == 2 && row / 3 % 2);
    Elements elements = {(Family)(row % 3), row / 3 % 2,
                         .degrees = any_degrees ? patchier : patchy};
    const Piecewise old = piecewise_of(fine_on_the_left(d, bend), elements, NULL);
    elements.degrees = any_degrees ? steeper : rising;
    expect_projection(
        problem_new(old, row < 6 ? old.mesh : fine_on_the_right(d, bend), elements, NULL));
    scratch_release(mark);
  }
}

static bool is_left(const double centre[3]) { return centre[0] < 0.5; }
static bool is_right(const double centre[3]) { return !is_left(centre); }
static int on_the_left(const double centre[3]) { return is_left(centre) ? 2 : INACTIVE; }
static int on_the_right(const double centre[3]) { return is_left(centre) ? INACTIVE : 2; }
static int everywhere(const double centre[3]) { return (void)centre, 2; }
static int nowhere(const double centre[3]) { return (void)centre, INACTIVE; }
static int here_and_there(const double centre[3]) { return ragged(centre) > 1.6 ? 2 : INACTIVE; }

static Problem *switched(int dimension, int row, int (*before)(const double *),
                         int (*after)(const double *)) {
  const Bend bend = row / 2 ? BENT : FLAT;
  Elements elements = {LAGRANGE, row % 2, .degrees = before};
  const Piecewise old = piecewise_of(fine_on_the_left(dimension, bend), elements, NULL);
  elements.degrees = after;
  variant("%dD, row %d", dimension, row);
  return problem_new(old, fine_on_the_right(dimension, bend), elements, NULL);
}

static void expect_balance(const Problem *problem) {
  const octkeep_report report = problem_report(problem, 0);
  EXPECT_BELOW("error of mass_before",
               fabsl(report.mass_before - piecewise_mass(&problem->old, 0, NULL)), 1e-13);
  EXPECT_BELOW("error of mass_after",
               fabsl(report.mass_after - piecewise_mass(&problem->new, 0, NULL)), 1e-13);
  EXPECT_BELOW(
      "imbalance",
      fabs(report.mass_before - report.removed_mass + report.added_mass - report.mass_after),
      1e-13);
}

static void expect_switch(Problem *problem, bool (*removed)(const double *),
                          bool (*added)(const double *)) {
  problem_solve(problem);
  const octkeep_report report = problem_report(problem, 0);
  const Piecewise exact = piecewise_project(&problem->old, &problem->injected);
  EXPECT_BELOW("distance from the projection", piecewise_difference(&problem->new, &exact),
               TIGHT_ERROR);
  EXPECT_BELOW(
      "error of removed_mass",
      fabsl(report.removed_mass - (removed ? piecewise_mass(&problem->old, 0, removed) : 0)),
      1e-13);
  EXPECT_BELOW("error of added_mass",
               fabsl(report.added_mass - (added ? piecewise_mass(&problem->new, 0, added) : 0)),
               1e-13);
  expect_balance(problem);
}

/* The dense projection is over the cells that are active on both sides, and leaves the host's
 * values at all other DoFs. So a new cell does not disturb its old neighbours. */
TEST(mass_is_kept_where_cells_stay_active_and_the_rest_is_reported) {
  FOR_DIMENSIONS(d) for (int row = 0; row < 4; row++) {
    const size_t mark = scratch_mark();
    expect_switch(switched(d, row, on_the_left, everywhere), NULL, is_right);
    expect_switch(switched(d, row, on_the_right, everywhere), NULL, is_left);
    expect_switch(switched(d, row, everywhere, on_the_left), is_right, NULL);
    expect_switch(switched(d, row, everywhere, on_the_right), is_left, NULL);
    expect_switch(switched(d, row, on_the_left, on_the_right), is_left, is_right);
    expect_switch(switched(d, row, on_the_left, nowhere), is_left, NULL);
    expect_switch(switched(d, row, nowhere, on_the_right), NULL, is_right);
    scratch_release(mark);
  }
}

TEST(families_that_are_active_in_part_balance_under_every_scheme) {
  FOR_DIMENSIONS(d) for (int row = 0; row < 8; row++) {
    const size_t mark = scratch_mark();
    Problem *problem = switched(d, row % 4, here_and_there, here_and_there);
    problem->fields[0].scheme = row < 4 ? OCTKEEP_SCHEME_CONSERVATIVE : OCTKEEP_SCHEME_LOCAL;
    problem->fields[0].bounds = row % 4 == 2 ? OCTKEEP_BOUNDS_AUTO : OCTKEEP_BOUNDS_NONE;
    problem_solve(problem);
    expect_balance(problem);
    EXPECT_BELOW("distance from the old field over injection's",
                 piecewise_distance(&problem->old, &problem->new) /
                     piecewise_distance(&problem->old, &problem->injected),
                 1);
    scratch_release(mark);
  }
}

TEST(automatic_bounds_admit_the_values_of_cells_that_become_active) {
  FOR_DIMENSIONS(d) for (int row = 0; row < 2; row++) {
    Problem *problem = switched(d, row, on_the_left, everywhere);
    problem->fields[0].bounds = OCTKEEP_BOUNDS_AUTO;
    problem_solve(problem);
    for (int dof = 0; dof < problem->new.count; dof++)
      if (problem->new.points[dof][0] > 0.5 + 1e-9) EXPECT(problem->new.values[dof] == FRESH);
    expect_balance(problem);
  }
}

TEST(bounds_hold_the_coefficients_of_nodal_and_positive_bases) {
  FOR_DIMENSIONS(d) for (int row = 0; row < 4; row++) {
    variant("%dD, row %d", d, row);
    const Elements elements = {row % 2 ? BERNSTEIN : LAGRANGE, row / 2, .degree = 1 + row % 2};
    Problem *problem = problem_new(piecewise_of(fine_on_the_left(d, FLAT), elements, jump),
                                   even_mesh(d, FLAT), elements, NULL);
    problem->fields[0].bounds = OCTKEEP_BOUNDS_AUTO;
    problem_solve(problem);
    expect_masses_kept(problem);
    const Piecewise exact = piecewise_project(&problem->old, &problem->injected);
    double overshoots[2] = {0, 0};
    for (int dof = 0; dof < exact.count; dof++) {
      overshoots[0] = fmax(overshoots[0], fabs(exact.values[dof] - 0.5) - 0.5);
      overshoots[1] = fmax(overshoots[1], fabs(problem->new.values[dof] - 0.5) - 0.5);
    }
    EXPECT_ABOVE("overshoot of the projection", overshoots[0], 1e-3);
    EXPECT(overshoots[1] == 0);
  }
}

TEST(coupled_fields_with_no_constraints_are_projected_each_alone) {
  FOR_DIMENSIONS(d) {
    variant("%dD", d);
    const int components = d == 1 ? OCTKEEP_MAX_COUPLED : 3;
    expect_projection(adapted(d, BENT, (Elements){.degree = 1, .components = components}, NULL));
    expect_projection(adapted(d, FLAT, (Elements){.degrees = patchy, .components = 2}, NULL));
  }
}

/* The constants do not meet these constraints, so the projection alone would lose mass. */
TEST(coupled_fields_each_keep_their_mass_and_stay_near_the_projection) {
  for (int row = 0; row < 4; row++) {
    variant("row %d", row);
    const size_t mark = scratch_mark();
    const Elements elements = {
        .degree = 1 + row % 2, .components = dimension, .coupling = row / 2 ? ROTATED : SLIP};
    const Bend bend = row % 3 ? FLAT : BENT;
    Problem *problem = problem_new(piecewise_of(fine_on_the_right(dimension, bend), elements, NULL),
                                   fine_on_the_left(dimension, bend), elements, NULL);
    problem_solve(problem);
    expect_masses_kept(problem);
    const Piecewise exact = piecewise_project(&problem->old, &problem->injected);
    EXPECT_ABOVE("mass that the projection loses",
                 fabsl(piecewise_mass(&exact, 0, NULL) - piecewise_mass(&problem->old, 0, NULL)),
                 1e-6);
    EXPECT_BELOW(
        "share of injection's error",
        piecewise_distance(&exact, &problem->new) / piecewise_distance(&exact, &problem->injected),
        0.6);
    for (int c = 0; c < dimension; c++) {
      const Real lost =
          piecewise_mass(&problem->old, c, NULL) - piecewise_mass(&problem->injected, c, NULL);
      EXPECT_BELOW("error of injection_loss",
                   fabsl(problem_report(problem, c).injection_loss - lost), 1e-13);
    }
    scratch_release(mark);
  }
}

TEST(a_constant_stays_constant_where_the_volume_changes) {
  for (int row = 0; row < 9; row++) {
    variant("row %d", row);
    const Elements elements = {(Family)(row % 3), row / 3 == 1, .degree = 2,
                               .components = row / 3 == 2 ? 2 : 1};
    Problem *problem = adapted(dimension, FACETED, elements, warm);
    problem_solve(problem);
    expect_masses_kept(problem);
    const Piecewise flat = piecewise_of(problem->new.mesh, elements, warm);
    const Real factor = piecewise_mass(&problem->old, 0, NULL) / piecewise_mass(&flat, 0, NULL);
    for (int i = 0; i < flat.count * flat.elements.components; i++)
      flat.values[i] *= (double)factor;
    EXPECT_ABOVE("change of volume", fabsl(factor - 1), 1e-5);
    EXPECT_BELOW("distance from a constant", piecewise_difference(&problem->new, &flat) / 1600,
                 1e-12);
  }
}

TEST(a_smooth_field_on_a_slip_wall_is_as_accurate_as_under_injection_where_the_volume_changes) {
  for (int degree = 1; degree <= 2; degree++) {
    variant("degree %d", degree);
    const Elements elements = {.degree = degree, .components = dimension, .coupling = SLIP};
    Problem *problem =
        problem_new(piecewise_of(fine_on_the_right(dimension, FACETED), elements, smooth),
                    fine_on_the_left(dimension, FACETED), elements, NULL);
    problem_solve(problem);
    expect_masses_kept(problem);
    EXPECT_BELOW("distance from the old field over injection's",
                 piecewise_distance(&problem->old, &problem->new) /
                     piecewise_distance(&problem->old, &problem->injected),
                 1);
  }
}

/* The constraint brings the second component a correction, and so round-off, of the first's size.
 */
TEST(a_coupled_field_may_be_far_smaller_than_another) {
  for (int row = 0; row < 4; row++) {
    variant("row %d", row);
    const Elements elements = {
        .degree = 1, .components = dimension, .coupling = row % 2 ? SLIP : UNTIED};
    const Piecewise old = piecewise_of(fine_on_the_right(dimension, FACETED), elements, NULL);
    for (int i = 0; i < old.count * dimension; i++)
      if (i % dimension) old.values[i] *= row / 2 ? 1e-9 : 0;
    piecewise_constrain(&old);
    Problem *problem = problem_new(old, fine_on_the_left(dimension, FACETED), elements, NULL);
    problem_solve(problem);
    expect_masses_kept(problem);
  }
}

TEST(high_degrees_need_few_iterations_in_every_basis) {
  FOR_DIMENSIONS(d) for (int row = 0; row < 3; row++) {
    variant("%dD, family %d", d, row);
    const size_t mark = scratch_mark();
    const Elements elements = {(Family)row, .degree = d == 1 ? 12 : d == 2 ? 7 : 4};
    Problem *problem = adapted(d, d < 3 ? BENT : FLAT, elements, NULL);
    problem->fields[0].rtol = 0;
    problem_solve(problem);
    const Piecewise exact = piecewise_project(&problem->old, &problem->injected);
    EXPECT_BELOW(
        "share of injection's error",
        piecewise_distance(&exact, &problem->new) / piecewise_distance(&exact, &problem->injected),
        1e-4);
    EXPECT_BELOW("iterations", problem_report(problem, 0).iterations, 150);
    expect_masses_kept(problem);
    scratch_release(mark);
  }
}
