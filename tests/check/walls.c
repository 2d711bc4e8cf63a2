/* Dirichlet values in the step that adapts. What the host changes is imposed, and takes nothing
 * from the interior. What the mesh changes is made up for. */
#define SUITE "walls"

#include "host/judge.h"

/* The host's change is wall_factor times the wall, plus wall_shift. */
static double wall_factor;
static double wall_shift;
static double next_factor;
static double next_shift;

static double plane(const double x[3]) { return 2 + x[1] - x[2] / 2; }
static double changed_plane(const double x[3]) { return (1 + wall_factor) * plane(x) + wall_shift; }
static double changed_smooth(const double x[3]) { return smooth(x) + wall_shift; }

static void change_the_wall(Host *host) {
  (void)host;
  wall_factor = next_factor;
  wall_shift = next_shift;
}

static void change_the_wall_and_adapt(Host *host) {
  change_the_wall(host);
  adapt_randomly(host);
}

static void change_the_wall_and_split_twice(Host *host) {
  change_the_wall(host);
  for (int pass = 0; pass < 2; pass++) refine(host, (Marks){.region = {.high = {0.4, 0.5, 0.5}}});
  balance(host);
  partition(host, RANDOM);
}

/* Either way in, any degree up to 3, and constraints that are open or resolved. */
static Host *random_host(int dimension, int seed, Geometry geometry, Element *element) {
  Setup setup = small_setup(dimension, seed);
  setup.domain.geometry = geometry;
  setup.general = pick(seed, 0, 2);
  *element = (Element){.degree = 1 + pick(seed, 1, 5 - dimension), .resolved = pick(seed, 2, 2)};
  if (element->resolved && setup.numbering == LNODES) setup.numbering = OWN;
  variant("seed %d: degree %d, general %d, resolved %d", seed, element->degree, setup.general,
          element->resolved);
  wall_factor = wall_shift = 0;
  return rough_host(setup);
}

static int seed_count(int dimension) {
  const char *asked = getenv("CHECK_SEEDS");
  return asked ? (int)strtol(asked, NULL, 10) : 56 - 16 * dimension;
}

/* Two fields start alike, and the host changes the wall of the second. */
static void expect_imposed(Host *host, Element element, Formula steady, Formula changed,
                           Adaptation adapt) {
  element.dirichlet = steady;
  const Field *first = host_add(host, element, ragged);
  element.dirichlet = changed;
  const Field *second = host_add(host, element, ragged);
  host->fields[0].settings.rtol = host->fields[1].settings.rtol = TIGHT;
  transfer(host, adapt);
  EXPECT_MASS(first);
  double apart = 0;
  for (int dof = 0; dof < first->new.space->count; dof++) {
    if (first->new.space->rows[dof].constrained) continue;
    apart = fmax(apart, fabs(second->new.values[dof] - first->new.values[dof]));
  }
  EXPECT_BELOW("change of the interior", apart, TIGHT_ERROR);
  const octkeep_report report = report_of(host, 1);
  const Real mass = integral(second->new, PLAIN);
  const Real gained = mass - integral(second->old, PLAIN);
  EXPECT_ABOVE("the wall's mass", fabsl(gained), 1e-4);
  EXPECT_BELOW("error of that in the report",
               fabsl(report.added_mass - report.removed_mass - gained), 1e-13);
  EXPECT(report.added_mass >= 0 && report.removed_mass >= 0);
  EXPECT_BELOW("error of mass_after", fabsl(report.mass_after / mass - 1), ROUND_OFF);
}

static Adaptation random_change(int seed) {
  const Adaptation adaptations[] = {change_the_wall, change_the_wall_and_adapt,
                                    change_the_wall_and_adapt, change_the_wall_and_split_twice};
  return adaptations[pick(seed, 3, COUNT(adaptations))];
}

TEST(a_wall_that_is_moved_by_a_constant_leaves_the_interior_alone) {
  static const Geometry geometries[] = {BOX, CURVED, GRADED, ANNULUS};
  for (int seed = 0; seed < seed_count(dimension); seed++) {
    const size_t mark = scratch_mark();
    Element element;
    Host *host =
        random_host(dimension, seed, geometries[pick(seed, 4, COUNT(geometries))], &element);
    next_factor = 0;
    next_shift = seed % 2 ? 100 : -0.25;
    expect_imposed(host, element, smooth, changed_smooth, random_change(seed));
    scratch_release(mark);
  }
}

TEST(a_time_level_that_is_given_the_next_ones_wall_keeps_its_interior) {
  for (int seed = 0; seed < seed_count(dimension); seed++) {
    const size_t mark = scratch_mark();
    Element element;
    Host *host = random_host(dimension, seed, BOX, &element);
    next_factor = 0.05;
    next_shift = 0;
    expect_imposed(host, element, plane, changed_plane, random_change(seed));
    scratch_release(mark);
  }
}

static double ripple(const double x[3]) {
  return 2 + sin(2 * (double)PI * x[1]) * cos(2 * (double)PI * x[2]);
}

/* New nodes, nodes that move, and nodes that begin or cease to hang, also across a periodic face.
 */
TEST(nothing_that_the_mesh_does_to_a_wall_is_taken_for_the_hosts_doing) {
  static const Geometry geometries[] = {BOX, GRADED, ANNULUS};
  for (int seed = 0; seed < 2 * seed_count(dimension); seed++) {
    const size_t mark = scratch_mark();
    Element element;
    Host *host = random_host(dimension, seed, geometries[seed % COUNT(geometries)], &element);
    element.dirichlet = ragged;
    if (seed % 4 == 3) {
      Setup setup = host->setup;
      setup.domain = (Domain){dimension, .trees = {2}, .periodic = true};
      host = rough_host(setup);
      element = (Element){.degree = element.degree, .dirichlet = ripple, .wall_x = 1};
    }
    const Field *field = host_add(host, element, smooth);
    for (int round = 0; round < 3; round++) {
      transfer(host, adapt_randomly);
      EXPECT_MASS(field);
      EXPECT(report_of(host, 0).added_mass == 0 && report_of(host, 0).removed_mass == 0);
    }
    scratch_release(mark);
  }
}

static double three(const double x[3]) { return 3 + 0 * x[0]; }

/* Puts the rows with no masters last, and makes them guesses at 3. */
static void make_guesses(View *view) {
  octkeep_constraints *rows = &view->constraints;
  int32_t *fixed = NEW(int32_t, rows->count);
  size_t kept = 0;
  for (size_t row = 0; row < rows->count; row++) {
    if (view->starts[row + 1] == view->starts[row]) {
      fixed[rows->guessed_count++] = view->row_dofs[row];
      continue;
    }
    view->row_dofs[kept] = view->row_dofs[row];
    view->offsets[kept] = view->offsets[row];
    view->starts[++kept] = view->starts[row + 1];
  }
  for (size_t row = kept; row < rows->count; row++) {
    view->row_dofs[row] = fixed[row - kept];
    view->offsets[row] = 3;
    view->starts[row + 1] = view->starts[kept];
  }
}

/* The wall's values are a plane, which injection keeps and `collect` looks for. */
TEST(a_wrong_guess_at_a_wall_leaves_it_as_injection_would) {
  for (int seed = 0; seed < 8; seed++) {
    const size_t mark = scratch_mark();
    Host *host = rough_host(small_setup(dimension, seed));
    const Field *field =
        add_tight(host, (Element){.degree = 1 + seed % 2, .dirichlet = seed < 6 ? plane : three});
    begin_and_adapt(host, adapt_randomly);
    make_guesses(host->after.views[0]);
    finish_and_collect(host);
    EXPECT_MASS(field);
    EXPECT(report_of(host, 0).added_mass == 0 && report_of(host, 0).removed_mass == 0);
    scratch_release(mark);
  }
}

TEST(constraints_that_begin_had_must_not_be_left_out_of_finish) {
  Host *host = rough_host(small_setup(dimension, 0));
  const Field *field = host_add(host, (Element){.degree = 1, .dirichlet = plane}, NULL);
  describe_old(host);
  host->before.views[0]->described.constraints = &host->before.views[0]->constraints;
  require_ok(host, call_begin(host));
  adapt_randomly(host);
  describe_new(host);
  View *view = host->after.views[0];
  view->described.constraints = NULL;
  EXPECT_REFUSAL(host->context, call_finish(host), OCTKEEP_ERROR_ARGUMENT,
                 "constraints begin none");
  view->described.constraints = &view->constraints;
  view->constraints.guessed_count = view->constraints.count + 1;
  EXPECT_REFUSAL(host->context, call_finish(host), OCTKEEP_ERROR_ARGUMENT, "guessed_count");
  view->constraints.guessed_count = 0;
  finish_and_collect(host);
  EXPECT_MASS(field);
}
