#define SUITE "discontinuous"
#include "host/judge.h"

static void add_every_kind(Host *host) {
  static const double inner_nodes[] = {0.1, 0.4, 0.8};
  host_add(host, DGQ(0, 0), NULL);
  host_add(host, DGQ(1, OCTKEEP_NODES_GAUSS_LOBATTO), NULL);
  host_add(host, DGQ(2, OCTKEEP_NODES_GAUSS), NULL);
  host_add(host, DGQ(5 - host->setup.domain.dimension, OCTKEEP_NODES_EQUIDISTANT), NULL);
  host_add(host, DGQ(2, OCTKEEP_NODES_GIVEN), NULL)->element.given_nodes = inner_nodes;
  host_add(host, DGP(0), NULL);
  host_add(host, DGP(1), NULL);
  host_add(host, DGP(3), NULL);
}

static Host *host_of(int dimension, int row, Geometry geometry) {
  Setup setup = small_setup(dimension, row);
  setup.domain.geometry = geometry;
  if (dimension == 3) setup.domain.trees[0] = 1;
  return rough_host(setup);
}

TEST(cell_averages_dgq_dgp_and_history_values_are_projected_with_no_solve) {
  static const Geometry geometries[] = {BOX, SHEARED, MIXED, ANNULUS};
  for (int row = 0; row < COUNT(geometries); row++) {
    Host *host = host_of(dimension, row, geometries[row]);
    add_every_kind(host);
    transfer(host, adapt_randomly);
    for (int f = 0; f < host->field_count; f++) {
      variant("row %d, field %d", row, f);
      if (geometries[row] != ANNULUS) {
        EXPECT_BELOW("distance from the projection", projection_error(&host->fields[f]), 1e-12);
      }
      EXPECT_PROJECTION_BUT_DISPLACED_MASS(&host->fields[f]);
      EXPECT(report_of(host, f).iterations == 0);
    }
  }
}

TEST(injection_of_discontinuous_data_is_the_projection_in_reference_coordinates) {
  Host *host = host_of(dimension, 0, CURVED);
  add_every_kind(host);
  for (int f = 0; f < host->field_count; f++) {
    host->fields[f].settings.scheme = OCTKEEP_SCHEME_INJECTION;
    host->fields[f].measure.reference = true;
  }
  transfer(host, adapt_randomly);
  for (int f = 0; f < host->field_count; f++) {
    variant("field %d", f);
    EXPECT_BELOW("distance from the projection", projection_error(&host->fields[f]), 1e-12);
  }
}

TEST(discontinuous_and_continuous_fields_share_a_transfer) {
  Setup setup = small_setup(dimension, 0);
  setup.interleaved = true;
  Host *host = rough_host(setup);
  const Element elements[] = {DGQ(0, 0), Q(1), DGP(2), DGQ(0, 0), Q(2)};
  for (int f = 0; f < COUNT(elements); f++) add_tight(host, elements[f]);
  transfer(host, adapt_randomly);
  for (int f = 0; f < COUNT(elements); f++) EXPECT_PROJECTION(&host->fields[f]);
}

TEST(a_count_of_dofs_that_does_not_fit_the_cells_is_refused) {
  Host *host = host_new(small_setup(dimension, 0));
  host_add(host, DGP(1), NULL);
  describe_old(host);
  host->before.views[0]->described.dof_count -= is_culprit();
  EXPECT_REFUSAL(host->context, call_begin(host), OCTKEEP_ERROR_ARGUMENT, "dof_count");
}

TEST(discontinuous_data_of_high_degree_is_projected) {
  const int p = dimension == 2 ? OCTKEEP_MAX_DEGREE : 5;
  Host *host = host_new((Setup){.domain = {dimension, .geometry = DISTORTED}, .level = 1});
  host_add(host, DGQ(p, OCTKEEP_NODES_GAUSS), NULL);
  host_add(host, DGP(p), NULL);
  transfer(host, coarsen_all);
  for (int f = 0; f < 2; f++) EXPECT_PROJECTION(&host->fields[f]);
}

static double heavy(const double x[3]) { return 4 + ragged(x); }

TEST(weighted_discontinuous_data_is_the_weighted_projection) {
  Host *host = host_of(dimension, 1, CURVED);
  Field *density = host_add(host, Q(1), heavy);
  weigh_by_radius(host_add(host, DGQ(1, 0), NULL));
  weigh_by_field(host_add(host, DGP(1), NULL), density);
  weigh_by_field(host_add(host, DGQ(0, 0), NULL), density);
  transfer(host, adapt_randomly);
  EXPECT_PROJECTION(&host->fields[1]);
  for (int f = 2; f < 4; f++) {
    variant("field %d", f);
    EXPECT_BELOW("distance from the projection", projection_error(&host->fields[f]), 0.01);
    EXPECT_PROJECTION_BUT_DISPLACED_MASS(&host->fields[f]);
  }
}

/* In each cell, the bounded field is mean + theta * (free - mean), with one theta in [0, 1]. */
static void expect_scaled_about_the_mean(Solution bounded, Solution free) {
  const Mesh *mesh = free.space->mesh;
  for (int cell = 0; cell < mesh->count; cell++) {
    const int *dofs = space_cell(free.space, cell);
    Real mean = 0;
    Real along = 0;
    Real length = 1e-40L;
    for (int i = 0; i < free.space->slots; i++) mean += free.values[dofs[i]] / free.space->slots;
    for (int i = 0; i < free.space->slots; i++) {
      along += (bounded.values[dofs[i]] - mean) * (free.values[dofs[i]] - mean);
      length += powl(free.values[dofs[i]] - mean, 2);
    }
    const Real theta = fminl(1, fmaxl(0, along / length));
    for (int i = 0; i < free.space->slots; i++) {
      const Real scaled = mean + theta * (free.values[dofs[i]] - mean);
      EXPECT_BELOW("distance from a scaling", fabsl(bounded.values[dofs[i]] - scaled), 1e-14);
    }
  }
}

TEST(bounded_discontinuous_data_is_scaled_about_its_cell_mean) {
  Host *host = host_new((Setup){.domain.dimension = dimension, .level = 3});
  Field *free = host_add(host, DGQ(1, 0), step);
  Field *bounded = host_add(host, DGQ(1, 0), step);
  bound(bounded, 0, 1);
  transfer(host, coarsen_some);
  EXPECT_ABOVE("overshoot without bounds", overshoot(free, 0, 1), 0.05);
  EXPECT_BELOW("overshoot", overshoot(bounded, 0, 1), 1e-15);
  expect_scaled_about_the_mean(bounded->new, free->new);
  EXPECT_MASS(bounded);
}

static void split_all(Host *host) { refine(host, (Marks){.chance = 1}); }

/* From degree 2, a polynomial with its nodes in bounds can have a child whose mean is not. */
TEST(a_bounded_step_of_higher_degree_can_be_refined) {
  Host *host = host_new((Setup){.domain.dimension = dimension, .level = 2});
  for (int p = 2; p <= 4; p++) {
    host_add(host, DGQ(p, 0), step)->settings.bounds = OCTKEEP_BOUNDS_AUTO;
  }
  transfer(host, split_all);
  for (int f = 0; f < host->field_count; f++) {
    EXPECT_BELOW("overshoot", overshoot(&host->fields[f], 0, 1), 1e-15);
    EXPECT_MASS(&host->fields[f]);
  }
}

/* A linear function has its extremes at the corners, where each L_1 is sqrt(3) in size. */
static double linear_overshoot(Solution u) {
  double worst = 0;
  const int per_cell = u.space->mesh->domain->dimension + 1;
  for (int first = 0; first < u.space->count; first += per_cell) {
    double swing = 0;
    for (int i = 1; i < per_cell; i++) swing += sqrt(3) * fabs(u.values[first + i]);
    worst = fmax(worst, fmax(u.values[first] + swing - 1, swing - u.values[first]));
  }
  return worst;
}

TEST(bounded_linear_dgp_data_is_within_its_bounds_everywhere) {
  Host *host = host_new((Setup){.domain = {dimension, .geometry = CURVED}, .level = 2});
  Field *free = host_add(host, DGP(1), NULL);
  Field *bounded = host_add(host, DGP(1), NULL);
  Field *automatic = host_add(host, DGP(1), NULL);
  const Solution u = automatic->new = bounded->new = first_values(host, free);
  automatic->settings.bounds = OCTKEEP_BOUNDS_AUTO;
  for (int dof = 0; dof < u.space->count; dof++) {
    u.values[dof] = dof % (dimension + 1) == 0 && u.values[dof] > 1;
  }
  bound(bounded, 0, 1);
  transfer(host, coarsen_all);
  EXPECT_ABOVE("overshoot without bounds", linear_overshoot(free->new), 0.05);
  EXPECT_BELOW("overshoot", linear_overshoot(bounded->new), 1e-14);
  EXPECT_BELOW("auto against 0:1", difference(automatic->new, bounded->new), 1e-14);
  EXPECT_MASS(bounded);
}
