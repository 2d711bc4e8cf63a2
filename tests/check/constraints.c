/* The host's own affine constraints. `collect` checks each of them after every transfer. */
#define SUITE "constraints"
#include "host/judge.h"

static int chained_rows(const Space *space) {
  int count = 0;
  for (int dof = 0; dof < space->count; dof++) {
    const Row *row = &space->rows[dof];
    for (int j = 0; j < row->count; j++) count += space->rows[row->masters[j]].constrained;
  }
  return count;
}

static void merge_along_one_side(Host *host) {
  partition(host, EVEN);
  coarsen(host, (Marks){.region = {{0}, {0.5}}});
  balance(host);
  partition(host, RANDOM);
}

TEST(hanging_nodes_across_a_periodic_boundary_give_the_projection) {
  for (int row = 0; row < 6; row++) {
    variant("row %d", row);
    Setup setup = small_setup(dimension, row);
    setup.domain =
        (Domain){.dimension = dimension, .periodic = true, .geometry = row % 2 ? CURVED : BOX};
    setup.level = 2;
    Host *host = host_new(setup);
    const Field *field = add_tight(host, Q(1 + row % (5 - dimension)));
    transfer(host, merge_along_one_side);
    EXPECT(chained_rows(field->new.space) > 0);
    EXPECT_PROJECTION(field);
  }
}

TEST(chains_of_constraints_across_ranks_give_the_projection) {
  for (int row = 0; row < 4; row++) {
    variant("row %d", row);
    Host *host = rough_host(small_setup(dimension, row));
    const Field *field = add_tight(host, (Element){.degree = 1 + row % 2, .ties = 8});
    transfer(host, adapt_randomly);
    EXPECT(chained_rows(field->new.space) > 0);
    EXPECT_PROJECTION(field);
  }
}

TEST(the_hosts_constraints_come_on_top_of_the_hanging_nodes_of_lnodes) {
  Setup setup = small_setup(dimension, 0);
  setup.level = 1;
  Host *host = host_new(setup);
  const Field *field = add_tight(host, (Element){.degree = 3, .tied_inside = true});
  transfer(host, merge_the_first_tree);
  EXPECT(host->after.fields[0].space->lnodes != NULL);
  EXPECT_PROJECTION(field);
}

static void split_one_corner_deeply(Host *host) {
  coarsen(host, (Marks){.region = {{1}, {2}}});
  for (int level = 0; level < 2; level++) {
    refine(host, (Marks){.region = {{0.7, 0, 0}, {1, 0.3, 0.3}}});
  }
  partition(host, RANDOM);
}

static void merge_without_balance(Host *host) {
  partition(host, EVEN);
  coarsen(host, (Marks){.chance = 0.6});
}

TEST(a_mesh_need_not_be_balanced_if_the_host_constrains_it) {
  for (int row = 1; row < 3; row++) {
    variant("row %d", row);
    Host *host = host_new(small_setup(dimension, row));
    const Field *field = add_tight(host, Q(row));
    transfer(host, split_one_corner_deeply);
    EXPECT_PROJECTION(field);
    transfer(host, merge_without_balance);
    EXPECT_PROJECTION(field);
  }
}

/* The constant is no test function here, so the projection itself would lose mass. */
TEST(dirichlet_values_hold_and_mass_is_kept_near_the_projection) {
  for (int row = 0; row < 6; row++) {
    variant("row %d", row);
    Setup setup = small_setup(dimension, row);
    setup.domain.geometry = row % 2 ? CURVED : BOX;
    Host *host = rough_host(setup);
    Field *field = host_add(host, (Element){.degree = 1 + row / 4, .dirichlet = smooth}, ragged);
    field->settings.rtol = row % 3 ? 1e-2 : 0;
    transfer(host, coarsen_all);
    EXPECT_MASS(field);
    EXPECT_BELOW("distance from the projection", projection_error(field), 0.25);
  }
}

static double plane(const double x[3]) { return 1 + x[0] - 2 * x[1] + x[2] / 2; }

TEST(a_polynomial_that_meets_its_dirichlet_values_survives) {
  for (int row = 0; row < 3; row++) {
    Host *host = rough_host(small_setup(dimension, row));
    const Field *field = host_add(host, (Element){.degree = 1, .dirichlet = plane}, plane);
    transfer(host, adapt_randomly);
    EXPECT_BELOW("error", difference(field->new, interpolate(field->new.space, plane, 0)), 1e-13);
  }
}

TEST(constraints_that_leave_no_freedom_for_the_mass_are_infeasible) {
  Host *host = host_new(
      (Setup){.domain = {.dimension = dimension, .periodic = true}, .level = 1, .numbering = OWN});
  host_add(host, (Element){.degree = 1, .dirichlet = plane}, ragged);
  const octkeep_status status = attempt(host, coarsen_all);
  EXPECT_REFUSAL(host->context, status, OCTKEEP_ERROR_INFEASIBLE, "mass");
}

TEST(a_row_for_a_ghost_is_ignored) {
  Host *host = host_new(small_setup(dimension, OWN));
  const Field *field = add_tight(host, Q(1));
  begin_and_adapt(host, coarsen_all);
  View *view = host->after.views[0];
  const int32_t ghost = view->count - 1;
  const int64_t starts[] = {0, 0};
  const double offset = 99;
  const octkeep_constraints row = {
      .size = sizeof row, .count = 1, .dofs = &ghost, .starts = starts, .offsets = &offset};
  if (view->described.owned_count < view->described.dof_count) view->described.constraints = &row;
  finish_and_collect(host);
  EXPECT_PROJECTION(field);
}
