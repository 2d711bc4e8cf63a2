/* Cells that are not boxes. */
#define SUITE "geometry"
#include "host/judge.h"

static Host *shaped_host(int dimension, int row, Geometry geometry) {
  Setup setup = small_setup(dimension, row);
  setup.domain.geometry = geometry;
  setup.by_shape = row % 3 == 2;
  /* A host may describe straight cells by a shape of higher degree than they need. */
  if (setup.by_shape && geometry <= DISTORTED) setup.domain.shape_degree = 2;
  return rough_host(setup);
}

static void expect_projections(int dimension, Geometry geometry) {
  for (int row = 0; row < 4; row++) {
    variant("row %d", row);
    Host *host = shaped_host(dimension, row, geometry);
    const int p = dimension == 2 ? row + 1 : 1 + (row == 3);
    const Field *tight = add_tight(host, Q(p));
    Field *loose = host_add(host, Q(p), NULL);
    loose->settings.rtol = 1e-2;
    transfer(host, adapt_randomly);
    if (geometry == ANNULUS) {
      EXPECT_PROJECTION_BUT_DISPLACED_MASS(tight);
    } else {
      EXPECT_PROJECTION(tight);
    }
    EXPECT_BELOW("drift at rtol 1e-2", drift(loose), ROUND_OFF);
  }
}

TEST(sheared_cells_give_the_projection) { expect_projections(dimension, SHEARED); }
TEST(distorted_cells_give_the_projection) { expect_projections(dimension, DISTORTED); }
TEST(curved_cells_give_the_projection) { expect_projections(dimension, CURVED); }
TEST(a_mix_of_straight_and_curved_cells_gives_the_projection) {
  expect_projections(dimension, MIXED);
}
TEST(new_vertices_that_move_give_the_projection) { expect_projections(dimension, ANNULUS); }

TEST(shapes_of_high_degree_give_the_projection) {
  for (int row = 0; row < 2; row++) {
    const int g = row == 0 ? 3 : dimension == 2 ? OCTKEEP_MAX_DEGREE : 5;
    variant("shape degree %d", g);
    Host *host = rough_host((Setup){
        .domain = {.dimension = dimension, .geometry = ANNULUS, .shape_degree = g}, .level = 1});
    const Field *field = add_tight(host, Q(2));
    transfer(host, coarsen_some);
    EXPECT_PROJECTION_BUT_DISPLACED_MASS(field);
  }
}

static double constant(const double x[3]) { return 3 + 0 * x[0]; }

static void refine_some(Host *host) {
  refine(host, (Marks){.chance = 0.4});
  balance(host);
}

TEST(constants_and_refinement_are_exact_where_children_tile_their_parent) {
  for (Geometry geometry = SHEARED; geometry <= MIXED; geometry++) {
    variant("geometry %d", (int)geometry);
    Host *host = shaped_host(dimension, geometry, geometry);
    const Field *flat = host_add(host, Q(1), constant);
    const Field *rough = host_add(host, Q(4 - dimension), NULL);
    transfer(host, coarsen_some);
    EXPECT_BELOW("change of a constant", overshoot(flat, 3, 3), 1e-13);
    transfer(host, refine_some);
    EXPECT_BELOW("change by refinement", injection_error(rough), 1e-13);
  }
}

TEST(a_constant_moves_as_the_volume_does_when_refinement_changes_that) {
  Host *host = shaped_host(dimension, 0, ANNULUS);
  const Field *field = host_add(host, Q(1), constant);
  transfer(host, refine_some);
  const Real same_values = integral(inject(field->old, field->new.space), PLAIN);
  EXPECT_ABOVE("change of volume", fabsl(same_values / integral(field->old, PLAIN) - 1), 1e-4);
  const double expected = (double)(3 * integral(field->old, PLAIN) / same_values);
  EXPECT_BELOW("distance from the new constant", overshoot(field, expected, expected), 1e-13);
  EXPECT_MASS(field);
}

/* Here the corners of a cell are rounded, so that no cell is quite the shape it is meant to be. */
TEST(domains_that_are_tiny_huge_or_far_from_the_origin_keep_mass_and_moments) {
  static const double placements[][2] = {{1e-9, 0}, {6.371e6, 0.3}, {0.1, 1000}, {0.1, 1e6}};
  for (int row = 0; row < 2 * COUNT(placements); row++) {
    Setup setup = small_setup(dimension, row);
    setup.by_shape = true;
    setup.domain.geometry = row % 2 ? CURVED : SHEARED;
    setup.domain.scale = placements[row / 2][0];
    setup.domain.shift = placements[row / 2][1];
    variant("scale %g, shift %g, row %d", setup.domain.scale, setup.domain.shift, row);
    Host *host = rough_host(setup);
    const Field *plain = add_tight(host, Q(1));
    Field *moments = host_add(host, Q(1), NULL);
    moments->settings.moments = OCTKEEP_MOMENTS_FIRST;
    moments->settings.rtol = 1e-2;
    transfer(host, adapt_randomly);
    /* Far from the origin, the coordinates say less about a cell's volume. */
    const double allowance = 1 + setup.domain.shift / 1000;
    EXPECT_BELOW("distance over allowance", projection_error(plain) / allowance, TIGHT_ERROR);
    EXPECT_BELOW("drift over allowance", drift(plain) / allowance, ROUND_OFF);
    EXPECT_BELOW("drift over allowance", drift(moments) / allowance, ROUND_OFF);
    EXPECT_BELOW("drift over allowance", moment_drift(moments, coordinates[0], 1) / allowance,
                 ROUND_OFF);
  }
}

static void bend(Host *host) { host->setup.domain.geometry = MIXED; }

TEST(cells_that_only_change_shape_keep_their_mass) {
  setenv("OCTKEEP_WARNINGS", "off", 1);
  Host *host = shaped_host(dimension, 2, BOX);
  const Field *field = add_tight(host, Q(1));
  transfer(host, bend);
  EXPECT_PROJECTION_BUT_DISPLACED_MASS(field);
}

TEST(a_host_that_names_its_quadrature_keeps_that_sum) {
  static const int counts[][2] = {{2, 0}, {3, 0}, {2, 4}, {4, 2}};
  for (int row = 0; row < COUNT(counts); row++) {
    variant("%d coarse and %d fine points", counts[row][0], counts[row][1]);
    Setup setup = small_setup(dimension, row);
    setup.domain.geometry = ANNULUS;
    setup.domain.shape_degree = 3;
    const bool one_count = counts[row][1] == 0;
    Host *host = one_count ? rough_host(setup) : host_new(setup);
    Field *field = host_add(host, Q(1), NULL);
    field->settings.quadrature_points = counts[row][0];
    field->settings.fine_quadrature_points = counts[row][1];
    transfer(host, one_count ? adapt_randomly : coarsen_all);
    const Real before = integral(field->old, (Measure){.points = counts[row][!one_count]});
    const Real after = integral(field->new, (Measure){.points = counts[row][0]});
    EXPECT_BELOW("drift of the sum", fabsl(after / before - 1), ROUND_OFF);
  }
}

/* Turns the plane about the x axis and moves it, which keeps every area. */
static int32_t tilted_shape(void *user, size_t cell, const octkeep_leaf *leaf, double *points) {
  const int32_t degree = leaf_shape(user, cell, leaf, points);
  double *x = points;
  for (int i = 0; i < power(degree + 1, ((const Domain *)user)->dimension); i++, x += 3) {
    const double y = x[1];
    x[1] = 0.6 * y - 0.8 * x[2];
    x[2] = 0.8 * y + 0.6 * x[2] + 1;
  }
  return degree;
}

TEST(a_rigid_motion_changes_nothing_even_out_of_the_plane) {
  Host *host = shaped_host(dimension, 0, MIXED);
  const Field *field = add_tight(host, Q(1));
  describe_old(host);
  host->before.mesh.shape = tilted_shape;
  require_ok(host, call_begin(host));
  adapt_randomly(host);
  describe_new(host);
  host->after.mesh.shape = tilted_shape;
  finish_and_collect(host);
  EXPECT_PROJECTION(field);
}

/* A sheet that faces down. It is flat for half its length, and then bends up in a parabola. */
static int32_t ski(void *user, size_t cell, const octkeep_leaf *leaf, double *points) {
  (void)user, (void)cell;
  for (int j = 0; j < 3; j++) {
    for (int i = 0; i < 3; i++, points += 3) {
      points[0] = ldexp(leaf->x[1] + 0.5 * j, -leaf->level);
      points[1] = ldexp(leaf->x[0] + 0.5 * i, -leaf->level);
      points[2] = pow(fmax(0, points[1] - 0.5), 2);
    }
  }
  return 2;
}

static octkeep_mesh ski_mesh(void) {
  static const octkeep_leaf leaves[4] = {
      {0, 1, {0, 0}}, {0, 1, {1, 0}}, {0, 1, {0, 1}}, {0, 1, {1, 1}}};
  return (octkeep_mesh){.size = sizeof(octkeep_mesh),
                        .dimension = 2,
                        .shape_degree = 2,
                        .leaves = leaves,
                        .leaf_count = is_culprit() ? 4 : 0,
                        .shape = ski};
}

TEST(a_surface_may_be_flat_in_part_and_face_down) {
  Host *host = host_new(small_setup(dimension, BY_LEAVES));
  add_tight(host, Q(1));
  describe_old(host);
  const octkeep_mesh mesh = ski_mesh();
  const octkeep_space space = {.size = sizeof space, .element = OCTKEEP_ELEMENT_DGQ};
  double ones[4] = {1, 1, 1, 1};
  const octkeep_field field = {
      .size = sizeof field, .space = &space, .values = ones, .quadrature_points = 12};
  require_ok(host, api->begin(host->context, &mesh, &field, 1));
  require_ok(host, api->finish(host->context, &mesh, &field, 1));
  const double area = 0.5 + (sqrt(2) + asinh(1)) / 4;
  EXPECT_BELOW("error of the area", fabs(report_of(host, 0).mass_after - area), 1e-12);
}

TEST(an_unchanged_surface_has_the_mass_that_integrate_gives_it) {
  Host *host = host_new(small_setup(dimension, BY_LEAVES));
  add_tight(host, Q(1));
  describe_old(host);
  const octkeep_mesh mesh = ski_mesh();
  const octkeep_space space = {.size = sizeof space, .element = OCTKEEP_ELEMENT_DGQ, .degree = 2};
  double values[4 * 9];
  for (int i = 0; i < COUNT(values); i++) values[i] = 1 + i % 5;
  const octkeep_field field = {.size = sizeof field, .space = &space, .values = values};
  double mass = 0;
  require_ok(host, api->integrate(host->context, &mesh, &field, 1, &mass));
  require_ok(host, api->begin(host->context, &mesh, &field, 1));
  require_ok(host, api->finish(host->context, &mesh, &field, 1));
  EXPECT_BELOW("difference", fabs(report_of(host, 0).mass_after - mass), 1e-14);
}

TEST(a_mesh_that_only_doubles_in_size_keeps_its_mass_by_thinning_the_field) {
  setenv("OCTKEEP_WARNINGS", "off", 1);
  Setup setup = small_setup(dimension, 0);
  setup.way = BY_LEAVES;
  Host *host = rough_host(setup);
  const Field *field = add_tight(host, Q(1));
  begin_and_adapt(host, leave_alone);
  for (size_t i = 0; i < host->after.mesh.tree_count * 3 << dimension; i++) {
    host->after.tree_corners[i] *= 2;
  }
  finish_and_collect(host);
  for (int dof = 0; dof < field->new.space->count; dof++) field->new.values[dof] *= 1 << dimension;
  EXPECT_BELOW("distance from the thinned field", difference(field->new, field->old), TIGHT_ERROR);
}
