/* The same octree problem through both ways in. */
#define SUITE "general_octrees"
#include "host/judge.h"

static double inertia(const double x[3]) { return x[0] * x[0] + x[1] * x[1] + x[2] * x[2]; }

static Element random_element(int dimension, uint64_t seed) {
  const int degree = 1 + pick(seed, 1, dimension == 2 ? 4 : 2);
  switch (pick(seed, 2, 8)) {
    case 0:
      return DGQ(degree - 1, pick(seed, 3, 2) ? OCTKEEP_NODES_GAUSS : 0);
    case 1:
      return DGP(degree);
    case 2:
      return (Element){.degree = degree, .dirichlet = smooth};
    case 3:
      return (Element){.degree = degree, .ties = 3};
    default:
      return Q(degree);
  }
}

static void choose_weight(Host *host, Field *field, uint64_t seed) {
  const int weight = pick(seed, 4, 5);
  if (weight == 0) weigh_by_radius(field);
  if (weight != 1) return;
  Field *density = host_add(host, pick(seed, 5, 2) ? Q(1) : DGQ(0, 0), smooth);
  density->settings.rtol = TIGHT;
  weigh_by_field(field, density);
}

static void choose_settings(Field *field, uint64_t seed) {
  const bool continuous = field->element.element == OCTKEEP_ELEMENT_Q;
  const int feature = pick(seed, 6, 6);
  field->settings.rtol = TIGHT;
  if (continuous && feature == 0) {
    octkeep_function *invariant = NEW(octkeep_function, 1);
    *invariant = function_of(inertia, 2);
    field->settings.invariants = invariant;
    field->settings.invariant_count = pick(seed, 7, 2);
    field->settings.moments = OCTKEEP_MOMENTS_FIRST;
    return;
  }
  field->settings.scheme = pick(seed, 8, 4);
  if (feature == 1) field->settings.bounds = OCTKEEP_BOUNDS_AUTO;
  if (feature == 2) bound(field, 0.9, 3.1);
  if (feature == 1 || feature == 2) field->formula = ragged;
}

/* The injection scheme's mass, for one, is the same by either way and not the old one. */
static void expect_same_report(octkeep_report a, octkeep_report b, Real size) {
  EXPECT(a.scheme == b.scheme);
  EXPECT_BELOW("difference of mass_before", fabs(a.mass_before - b.mass_before) / size, 1e-13);
  EXPECT_BELOW("difference of mass_after", fabs(a.mass_after - b.mass_after) / size, 1e-13);
  EXPECT_BELOW("difference of displaced_mass", fabs(a.displaced_mass - b.displaced_mass) / size,
               1e-9);
}

/* Leaves the general way's result in the first field, and returns the other. */
static Solution transfer_twice(Host *host, Adaptation adapt, octkeep_report *report) {
  transfer(host, adapt);
  const Solution tuned = host->fields[0].new;
  *report = report_of(host, 0);
  host->setup.general = true;
  describe_new(host);
  finish_and_collect(host);
  return tuned;
}

static Host *random_host(int dimension, int seed, Geometry geometry) {
  Setup setup = small_setup(dimension, seed);
  setup.domain.geometry = geometry;
  Host *host = rough_host(setup);
  Field *field = host_add(host, random_element(dimension, seed), NULL);
  choose_settings(field, seed);
  choose_weight(host, field, seed);
  /* The ways sample a modal field's range at different points. */
  if (field->element.element == OCTKEEP_ELEMENT_DGP &&
      (field->settings.bounds || field->density || geometry >= ANNULUS))
    field->element.element = OCTKEEP_ELEMENT_DGQ;
  /* Hanging nodes, which p4est_lnodes does not store, count in where displaced mass goes. */
  if (setup.numbering == LNODES && field->density) host->setup.numbering = OWN;
  variant("seed %d: element %d of degree %d, geometry %d, scheme %d, bounds %d, moments %d", seed,
          field->element.element, field->element.degree, (int)geometry, field->settings.scheme,
          field->settings.bounds, field->settings.moments);
  return host;
}

static void expect_agreement(Host *host, Adaptation adapt) {
  const Field *field = &host->fields[0];
  octkeep_report report;
  const Solution tuned = transfer_twice(host, adapt, &report);
  EXPECT_BELOW("distance between the ways", difference(field->new, tuned), TIGHT_ERROR);
  expect_same_report(report_of(host, 0), report, absolute_integral(field->old, field->measure));
  if (report.scheme != OCTKEEP_SCHEME_INJECTION) EXPECT_MASS(field);
}

static long seed_count(long usual) {
  const char *asked = getenv("CHECK_SEEDS");
  return asked ? strtol(asked, NULL, 10) : usual;
}

static const Geometry tiling[] = {BOX, SHEARED, DISTORTED, CURVED};
static const Geometry reshaping[] = {ANNULUS, GRADED, WAVY};

TEST(both_ways_in_agree_where_children_tile_their_parents) {
  for (int seed = 0; seed < seed_count(200 - 60 * dimension); seed++) {
    const size_t mark = scratch_mark();
    expect_agreement(random_host(dimension, seed, tiling[pick(seed, 0, COUNT(tiling))]),
                     adapt_randomly);
    scratch_release(mark);
  }
}

TEST(both_ways_in_agree_where_cells_change_shape_as_they_merge) {
  for (int seed = 0; seed < seed_count(100 - 30 * dimension); seed++) {
    const size_t mark = scratch_mark();
    expect_agreement(random_host(dimension, seed, reshaping[seed % COUNT(reshaping)]),
                     coarsen_some);
    scratch_release(mark);
  }
}

/* The general way knows the mass that is displaced in a split cell, but not in each of its parts.
 */
TEST(both_ways_in_are_as_accurate_where_cells_change_shape_as_they_split) {
  const Element elements[] = {Q(1), Q(2), DGQ(0, 0), DGQ(1, 0)};
  for (int row = 0; row < COUNT(reshaping) * COUNT(elements); row++) {
    variant("row %d", row);
    const size_t mark = scratch_mark();
    Setup setup = small_setup(dimension, row);
    setup.domain.geometry = reshaping[row / COUNT(elements)];
    Host *host = rough_host(setup);
    Field *field = host_add(host, elements[row % COUNT(elements)], smooth);
    field->settings.scheme = row % 5 ? OCTKEEP_SCHEME_CONSERVATIVE : OCTKEEP_SCHEME_LOCAL;
    octkeep_report report;
    const Solution tuned = transfer_twice(host, adapt_randomly, &report);
    EXPECT_BELOW("error over the other way's",
                 l2_error(field->new, smooth) / l2_error(tuned, smooth), 1.1);
    expect_same_report(report_of(host, 0), report, absolute_integral(field->old, PLAIN));
    EXPECT_MASS(field);
    scratch_release(mark);
  }
}

TEST(splitting_curved_cells_that_tile_their_parents_needs_no_solve) {
  Setup setup = small_setup(dimension, 0);
  setup.domain.geometry = CURVED;
  setup.general = true;
  Host *host = host_new(setup);
  Field *field = host_add(host, Q(2), NULL);
  weigh_by_radius(field);
  transfer(host, roughen);
  EXPECT(profile_of(host).solved_dofs == 0);
  EXPECT(report_of(host, 0).displaced_mass == 0);
  EXPECT_BELOW("distance from injection", injection_error(field), 1e-15);
  EXPECT_MASS(field);
}

TEST(equidistant_nodes_of_high_degree_converge_with_hanging_nodes) {
  Setup setup = small_setup(dimension, 1);
  setup.general = true;
  Host *host = rough_host(setup);
  const Field *field = host_add(
      host, (Element){.degree = dimension == 2 ? 9 : 5, .nodes = OCTKEEP_NODES_EQUIDISTANT}, NULL);
  transfer(host, coarsen_some);
  EXPECT_BELOW("iterations", report_of(host, 0).iterations, 100);
  EXPECT_BELOW("Galerkin residual", galerkin_residual(field->old, field->new), 1e-5);
  EXPECT_MASS(field);
}

/* Such a weight cancels its master's diagonal entry, and here the owner may have none of its cells.
 */
TEST(a_constraint_may_have_the_weight_minus_one) {
  for (int general = 0; general < 2; general++) {
    variant("general %d", general);
    Host *host = host_new((Setup){.domain = {dimension, .trees = {2}, .periodic = true},
                                  .level = 5 - dimension,
                                  .numbering = SCRAMBLED,
                                  .general = general});
    const Field *field = add_tight(host, Q(1));
    begin_and_adapt(host, coarsen_all);
    const Space *space = host->after.spaces[0];
    const View *view = host->after.views[0];
    for (int k = 0; k < space->constrained_count; k++) space->rows[space->order[k]].weights[0] = -1;
    for (int64_t j = 0; j < view->starts[view->constraints.count]; j++) view->weights[j] = -1;
    finish_and_collect(host);
    EXPECT_MASS(field);
  }
}
