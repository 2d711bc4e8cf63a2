/* Bounds that hold between the nodes too. */
#define SUITE "everywhere"
#include "host/states.h"

static double cloud(const double x[3]) {
  return 1e-8 + (1 - tanh((hypot(hypot(x[0], x[1]), x[2]) - 0.4) / 0.03)) / 2;
}

static Field *add_thin_air(Host *host, Element element, int32_t where) {
  Field *field = host_add(host, element, cloud);
  bound(field, 1e-8, INFINITY);
  field->settings.bounds_at = where;
  return field;
}

static double least(const Field *field) {
  return least_state(field, 1, least_value, BETWEEN_NODES);
}

/* The host starts a modal field as noise. */
static void make_means_positive(Solution u) {
  for (int cell = 0; cell < u.space->mesh->count; cell++)
    u.values[space_cell(u.space, cell)[0]] = 0.1;
}

TEST(thin_air_stays_positive_between_the_nodes_and_thin_far_away) {
  const Element elements[] = {Q(2),   DGQ(2, 0), DGQ(1, OCTKEEP_NODES_GAUSS),
                              DGP(2), Q(3),      {.degree = 4, .nodes = OCTKEEP_NODES_EQUIDISTANT},
                              Q(8),   DGQ(8, 0)};
  for (int row = 0; row < (dimension == 2 ? 2 * COUNT(elements) : 8); row++) {
    variant("row %d", row);
    const size_t mark = scratch_mark();
    Setup setup = small_setup(dimension, row);
    setup.general = row % 2;
    setup.domain.trees[0] = 8;
    setup.level = 4 - dimension;
    Host *host = rough_host(setup);
    Field *plain = add_thin_air(host, elements[row / 2], OCTKEEP_AT_NODES);
    Field *field = add_thin_air(host, elements[row / 2], OCTKEEP_AT_EVERYWHERE);
    const bool modal = field->element.element == OCTKEEP_ELEMENT_DGP;
    for (Field *each = plain; modal && each <= field; each++)
      make_means_positive(first_values(host, each));
    transfer(host, adapt_randomly);
    EXPECT(least(plain) < -1e-6);
    EXPECT_BELOW("lack of density", 1e-8 - least(field), 1e-14);
    EXPECT_MASS(field);
    for (int dof = 0; dof < field->new.space->count; dof++)
      if (!modal && field->new.space->points[dof].x[0] > 7.2)
        EXPECT_BELOW("far density", field->new.values[dof], 2e-8);
    scratch_release(mark);
  }
}

TEST(the_environment_can_ask_for_it_and_a_field_can_decline) {
  setenv("OCTKEEP_BOUNDS_AT", "everywhere", 1);
  Host *host = rough_host(small_setup(dimension, 0));
  const Field *declines = add_thin_air(host, Q(2), OCTKEEP_AT_NODES);
  const Field *field = add_thin_air(host, Q(2), OCTKEEP_AT_DEFAULT);
  transfer(host, adapt_randomly);
  EXPECT(least(declines) < -1e-6);
  EXPECT_BELOW("lack of density", 1e-8 - least(field), 1e-14);
}

/* Its Bernstein coefficients are negative, on every mesh here. */
static double grazing(const double x[3]) {
  return 1e-4 + pow(x[0] - 0.31, 2) + pow(x[1] - 0.43, 2);
}

TEST(a_polynomial_that_only_comes_near_its_bound_is_untouched) {
  for (int row = 0; row < 4; row++) {
    variant("row %d", row);
    Host *host = rough_host((Setup){.domain.dimension = dimension, .level = 1, .general = row / 2});
    Field *field = host_add(host, row % 2 ? DGQ(2, 0) : Q(2), grazing);
    bound(field, 0, INFINITY);
    field->settings.bounds_at = OCTKEEP_AT_EVERYWHERE;
    transfer(host, coarsen_all);
    EXPECT_BELOW("error", l2_error(field->new, grazing), 1e-14);
  }
}

static double touching(const double x[3]) { return pow(sin(4.1 * x[0] + 2.3 * x[1] + 0.4), 2); }

/* In 2D, for the sake of fine meshes. */
TEST(a_smooth_field_that_touches_its_bounds_converges_at_full_order) {
  for (int degree = 1; degree <= 3; degree++) {
    variant("degree %d", degree);
    Real errors[2];
    for (int k = 0; k < 2; k++) {
      const size_t mark = scratch_mark();
      Host *host = host_new((Setup){.domain.dimension = 2, .level = 4 + 2 * k});
      Field *field = host_add(host, dimension == 2 ? Q(degree) : DGQ(degree, 0), touching);
      bound(field, 0, 1);
      field->settings.bounds_at = OCTKEEP_AT_EVERYWHERE;
      transfer(host, coarsen_all);
      EXPECT_ABOVE("room", least_state(field, 1, room_in_unit_range, BETWEEN_NODES), -1e-14);
      errors[k] = l2_error(field->new, touching);
      scratch_release(mark);
    }
    EXPECT_BELOW("lack of order", degree + 1 - log2l(errors[0] / errors[1]) / 2, 0.25);
  }
}

static double thin_wall(const double x[3]) { return 1e-8 + 0 * x[0]; }
static double inlet(const double x[3]) { return x[1] > 0.3 && x[1] < 0.4 ? 1 : 1e-8; }

static void count_warnings(void *user, int32_t kind, const char *line) {
  *(int *)user += kind == OCTKEEP_LOG_WARNING && strstr(line, "Dirichlet");
}

TEST(dirichlet_values_that_leave_the_bounds_are_kept_and_reported) {
  int warnings = 0;
  Host *host = host_new((Setup){.domain.dimension = dimension,
                                .level = 3,
                                .options = {.log = count_warnings, .user = &warnings}});
  const Field *walled =
      add_thin_air(host, (Element){.degree = 2, .dirichlet = thin_wall}, OCTKEEP_AT_EVERYWHERE);
  const Field *fed =
      add_thin_air(host, (Element){.degree = 2, .dirichlet = inlet}, OCTKEEP_AT_EVERYWHERE);
  transfer(host, coarsen_some);
  EXPECT_BELOW("lack of density", 1e-8 - least(walled), 1e-14);
  EXPECT(report_of(host, 0).inadmissible_cells == 0);
  EXPECT(least(fed) < 0 && report_of(host, 1).inadmissible_cells > 0);
  EXPECT_MASS(walled);
  EXPECT_MASS(fed);
  /* It comes once a process. */
  static int seen;
  EXPECT((seen += warnings) == (world_rank() == 0));
  api->destroy(host->context);
  host->context = NULL;
}
