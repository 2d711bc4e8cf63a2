/* What must come through a transfer as it was, and what the hook does. */
#define SUITE "exactness"
#include "host/judge.h"

static void refine_only(Host *host) {
  refine(host, (Marks){.chance = 0.3, .level = host->setup.level + 2, .recursive = true});
  balance(host);
  partition(host, RANDOM);
}

TEST(refinement_alone_is_exact_and_needs_no_solve) {
  for (int row = 0; row < 4; row++) {
    variant("row %d", row);
    Setup setup = small_setup(dimension, row);
    if (dimension == 3) setup.level = row < 2;
    Host *host = rough_host(setup);
    const Field *field = host_add(host, Q(row + 1), NULL);
    transfer(host, refine_only);
    EXPECT(field->new.space->count > field->old.space->count);
    EXPECT_BELOW("change", injection_error(field), 1e-14);
    EXPECT_MASS(field);
    EXPECT(report_of(host, 0).iterations == 0);
    EXPECT(profile_of(host).solved_dofs == 0);
  }
}

static int degree;
static double polynomial(const double x[3]) {
  return pow(x[0] / 2 - 0.3, degree) * pow(0.7 - x[1], degree) * pow(x[2] / 2 + 1, degree) + x[1];
}

TEST(a_polynomial_of_the_spaces_degree_survives_any_adaptation) {
  static const int degrees[2][5] = {{1, 2, 3, 4, 15}, {1, 2, 3, 4, 6}};
  for (int row = 0; row < 5; row++) {
    degree = degrees[dimension - 2][row];
    variant("Q%d", degree);
    Setup setup = small_setup(dimension, row);
    if (degree > 8 - 2 * dimension) setup.level = 0;
    Host *host = rough_host(setup);
    const Field *field = host_add(host, Q(degree), polynomial);
    for (int round = 0; round < 2; round++) transfer(host, adapt_randomly);
    EXPECT_BELOW("error", difference(field->new, interpolate(field->new.space, polynomial, 0)),
                 1e-13);
  }
}

static double zero(const double x[3]) { return 0 * x[0]; }

TEST(a_field_of_zeros_stays_zero) {
  Host *host = rough_host(small_setup(dimension, 0));
  const Field *field = host_add(host, Q(2), zero);
  transfer(host, adapt_randomly);
  EXPECT(lowest(field->new, false) == 0 && highest(field->new, false) == 0);
}

static bool free_values_are_identical(const Field *field) {
  bool same = field->old.space->count == field->new.space->count;
  for (int dof = 0; same && dof < field->old.space->count; dof++) {
    same =
        field->new.space->rows[dof].constrained || field->old.values[dof] == field->new.values[dof];
  }
  return same;
}

static void merge_what_balance_needs(Host *host) {
  partition(host, EVEN);
  coarsen(host, (Marks){.region = {{0.5}, {1}}});
  EXPECT(host->setup.way != BY_CALLBACK || sum_over_ranks(host, host->forest.merges) > 0);
  balance(host);
}

TEST(a_family_that_is_merged_and_split_again_by_balance_is_unchanged) {
  for (int row = 0; row < WAY_COUNT; row++) {
    variant("way %d", row);
    Host *host = host_new((Setup){.domain.dimension = dimension, .level = 2, .way = (Way)row});
    refine(host, (Marks){.region = {{0.25, 0.25, 0}, {0.5, 0.5, 0.75}}});
    balance(host);
    const Field *field = host_add(host, Q(2), NULL);
    transfer(host, merge_what_balance_needs);
    EXPECT(free_values_are_identical(field));
    EXPECT(report_of(host, 0).iterations == 0);
  }
}

static void only_partition(Host *host) { partition(host, RANDOM); }

static void split_and_merge_back(Host *host) {
  refine(host, (Marks){.chance = 1});
  coarsen(host, (Marks){.chance = 1});
}

TEST(a_mesh_that_ends_as_it_began_keeps_every_bit) {
  for (int row = 0; row < 6; row++) {
    variant("row %d", row);
    Host *host = rough_host(small_setup(dimension, row));
    const Field *field = host_add(host, Q(5 - dimension), NULL);
    transfer(host, row % 2 ? only_partition : split_and_merge_back);
    EXPECT(free_values_are_identical(field));
    EXPECT(report_of(host, 0).iterations == 0);
  }
}

static void merge_in_place(Host *host) { coarsen(host, (Marks){.chance = 1}); }

TEST(the_hook_projects_each_family_and_finish_does_so_without_it) {
  for (int way = 0; way < WAY_COUNT; way++) {
    variant("way %d", way);
    Host *host = host_new((Setup){.domain.dimension = dimension, .level = 2, .way = (Way)way});
    const int projections = 2 << dimension;
    const bool hooked = way == BY_HOOK || way == BY_CALLBACK;
    add_tight(host, Q(1));
    add_tight(host, Q(2));
    partition(host, EVEN);
    transfer(host, merge_in_place);
    const octkeep_profile profile = profile_of(host);
    EXPECT(sum_over_ranks(host, profile.hook_projections) == (hooked ? projections : 0));
    EXPECT(sum_over_ranks(host, profile.other_projections) == (hooked ? 0 : projections));
    EXPECT_PROJECTION(&host->fields[0]);
    EXPECT_PROJECTION(&host->fields[1]);
  }
}

TEST(the_hook_leaves_user_pointer_and_quadrant_data_alone) {
  Host *host = rough_host(small_setup(dimension, BY_HOOK));
  host_add(host, Q(1), NULL);
  transfer(host, adapt_randomly);
  EXPECT(host->calls->leaves(&host->forest, host->after.leaves));
}

TEST(the_hook_serves_each_transfer_that_is_open_on_its_forest_and_no_other) {
  Host *host = host_new((Setup){.domain.dimension = dimension, .level = 2});
  Host *bystander = host_new((Setup){.domain.dimension = dimension, .level = 2, .seed = 1});
  add_tight(host, Q(1));
  add_tight(bystander, Q(1));
  partition(host, EVEN);
  Host *twin = host_new((Setup){.domain.dimension = dimension, .seed = 2});
  twin->forest = host->forest;
  add_tight(twin, Q(2));
  Host *hosts[] = {host, twin, bystander};
  for (int i = 0; i < COUNT(hosts); i++) {
    describe_old(hosts[i]);
    require_ok(hosts[i], call_begin(hosts[i]));
  }
  merge_in_place(host);
  for (int i = 0; i < COUNT(hosts); i++) {
    describe_new(hosts[i]);
    finish_and_collect(hosts[i]);
    EXPECT_PROJECTION(&hosts[i]->fields[0]);
    EXPECT(sum_over_ranks(host, profile_of(hosts[i]).hook_projections) ==
           (hosts[i] == bystander ? 0 : 1 << dimension));
  }
}
