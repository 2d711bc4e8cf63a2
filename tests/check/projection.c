/* Continuous fields on straight cells, against the dense projection. */
#define SUITE "projection"
#include "host/judge.h"

TEST(one_merged_family_gives_the_projection) {
  for (int way = 0; way < WAY_COUNT; way++) {
    variant("way %d", way);
    Host *host = host_new((Setup){.domain.dimension = dimension, .level = 1, .way = (Way)way});
    const Field *field = add_tight(host, Q(1));
    transfer(host, coarsen_all);
    EXPECT(field->new.space->mesh->count == 1);
    EXPECT_PROJECTION(field);
  }
}

TEST(every_way_in_and_every_numbering_gives_the_projection) {
  for (int row = 0; row < WAY_COUNT * NUMBERING_COUNT; row++) {
    const Setup setup = small_setup(dimension, row);
    variant("way %d, numbering %d", (int)setup.way, (int)setup.numbering);
    Host *host = rough_host(setup);
    const Field *field = add_tight(host, Q(1 + row / 8));
    transfer(host, adapt_randomly);
    EXPECT_PROJECTION(field);
    EXPECT_ABOVE("distance from injection", injection_error(field), 1e-2);
  }
}

TEST(degrees_one_to_four_give_the_projection_and_keep_mass_at_a_loose_tolerance) {
  for (int row = 0; row < 8; row++) {
    const int p = 1 + row / 2;
    Setup setup = small_setup(dimension, row + 1);
    if (dimension == 3 && p > 2) setup.level = 0;
    variant("Q%d, row %d", p, row);
    Host *host = rough_host(setup);
    const Field *tight = add_tight(host, Q(p));
    Field *loose = host_add(host, Q(p), NULL);
    loose->settings.rtol = 1e-2;
    if (setup.level == 0) {
      refine(host, (Marks){.region = {.high = {0.5, 0.5, 0.5}}});
      balance(host);
    }
    transfer(host, adapt_randomly);
    EXPECT_PROJECTION(tight);
    EXPECT_BELOW("drift at rtol 1e-2", drift(loose), ROUND_OFF);
  }
}

TEST(the_default_tolerance_is_near_the_projection_and_the_environment_changes_it) {
  static const char *const tolerances[] = {"1e-2", "", "1e-12"};
  static const double errors[] = {0.3, 1e-4, 1e-9};
  for (int i = 0, fewer = 0; i < COUNT(tolerances); i++) {
    variant("OCTKEEP_RTOL=%s", tolerances[i]);
    setenv("OCTKEEP_RTOL", tolerances[i], 1);
    Host *host = rough_host(small_setup(dimension, 0));
    const Field *field = host_add(host, Q(2), NULL);
    transfer(host, adapt_randomly);
    EXPECT_BELOW("error over its limit", projection_error(field) / errors[i], 1);
    EXPECT_MASS(field);
    EXPECT(report_of(host, 0).iterations > fewer);
    fewer = report_of(host, 0).iterations;
  }
}

/* Merging one of them leaves a hanging face. */
static Host *two_split_trees(int dimension, int row) {
  Setup setup = small_setup(dimension, row);
  setup.level = 1;
  return host_new(setup);
}

TEST(every_degree_up_to_the_limit_gives_the_projection) {
  for (int p = 5; p <= OCTKEEP_MAX_DEGREE; p++) {
    if (dimension == 3 && p > 8 && p < OCTKEEP_MAX_DEGREE) continue;
    variant("Q%d", p);
    const size_t mark = scratch_mark();
    const bool hanging = dimension == 2 || p < 9;
    Host *host = hanging ? two_split_trees(dimension, p)
                         : host_new((Setup){.domain.dimension = dimension, .level = 1});
    const Field *field = add_tight(host, Q(p));
    transfer(host, dimension == 3 && p == 7 ? coarsen_all : merge_the_first_tree);
    if (dimension == 2 ? p % 5 == 0 : p == 7) EXPECT_PROJECTION(field);
    EXPECT_BELOW("Galerkin residual", galerkin_residual(field->old, field->new), 1e-11);
    EXPECT_MASS(field);
    scratch_release(mark);
  }
}

/* Chebyshev's points, pushed to one side if the trees are not turned. */
static const double *own_nodes(int p, bool lopsided) {
  double *nodes = NEW(double, p + 1);
  for (int i = 0; i <= p; i++) {
    const Real x = (1 - cosl(PI * i / p)) / 2;
    nodes[i] = (double)(lopsided ? x + x * (1 - x) / 8 : x);
  }
  return nodes;
}

TEST(equidistant_and_given_nodes_give_the_projection) {
  static const int degrees[2][3] = {{3, 6, 15}, {2, 3, 5}};
  for (int row = 0; row < 9; row++) {
    const int p = degrees[dimension - 2][row / 3];
    const bool equidistant = row % 3 == 0;
    const bool lopsided = row % 3 == 2;
    variant("Q%d, %s", p, equidistant ? "equidistant" : lopsided ? "lopsided" : "Chebyshev");
    Setup setup = small_setup(dimension, row + row / 3);
    setup.level = 1;
    if (lopsided) setup.domain.rotation = 0;
    if (lopsided) setup.numbering = OWN;
    Host *host = host_new(setup);
    const Field *field = add_tight(
        host, (Element){.degree = p,
                        .nodes = equidistant ? OCTKEEP_NODES_EQUIDISTANT : OCTKEEP_NODES_GIVEN,
                        .given_nodes = equidistant ? NULL : own_nodes(p, lopsided)});
    transfer(host, merge_the_first_tree);
    /* Sixteen equidistant nodes have a Lebesgue constant of 500 in each direction. */
    const double allowance = equidistant && p == 15 ? 1e3 : 1;
    EXPECT_BELOW("distance over allowance", projection_error(field) / allowance, TIGHT_ERROR);
    EXPECT_MASS(field);
  }
}

TEST(every_kernel_gives_the_projection_on_straight_and_curved_cells) {
  Solution expected[2][4] = {0};
  for (int row = 0; row < 2 * KERNEL_COUNT; row++) {
    const char *kernel = use_kernel(row / 2);
    Setup setup = small_setup(dimension, 0);
    setup.level = 3 - dimension;
    setup.domain.geometry = row % 2 ? CURVED : BOX;
    Host *host = host_new(setup);
    refine(host, (Marks){.chance = 1});
    for (int f = 0; f < 4; f++) add_tight(host, Q(f < 3 ? f + 1 : 10 - 2 * dimension));
    variant("%s, %s", kernel, row % 2 ? "curved" : "straight");
    transfer(host, merge_the_first_tree);
    for (int f = 0; f < 4; f++) {
      const Field *field = &host->fields[f];
      Solution *dense = &expected[row % 2][f];
      if (!dense->values) *dense = projection_of(field);
      EXPECT_BELOW("distance from the projection", difference(field->new, *dense), TIGHT_ERROR);
      EXPECT_MASS(field);
    }
  }
}

TEST(more_quadrature_points_change_nothing_on_straight_cells) {
  const int most = dimension == 2 ? OCTKEEP_MAX_QUADRATURE_POINTS : 9;
  const int counts[][2] = {{3, 0}, {5, 0}, {3, 6}, {6, 3}, {0, 4}, {most, most}};
  Host *host = rough_host(small_setup(dimension, 0));
  for (int f = 0; f < COUNT(counts); f++) {
    Field *field = add_tight(host, Q(2));
    field->settings.quadrature_points = counts[f][0];
    field->settings.fine_quadrature_points = counts[f][1];
  }
  transfer(host, adapt_randomly);
  for (int f = 0; f < COUNT(counts); f++) {
    variant("%d coarse and %d fine points", counts[f][0], counts[f][1]);
    EXPECT_PROJECTION(&host->fields[f]);
  }
}

TEST(trees_that_are_turned_in_any_way_give_the_projection) {
  for (int row = 0; row < 6; row++) {
    variant("row %d", row);
    Host *host =
        host_new((Setup){.domain = {.dimension = dimension, .trees = {2, 2}, .rotation = 100 + row},
                         .level = 3 - dimension,
                         .seed = row,
                         .numbering = row % 3 ? LNODES : SCRAMBLED});
    refine(host, (Marks){.chance = 1});
    const Field *field = add_tight(host, Q(dimension == 2 ? 3 : 2 + row % 2));
    transfer(host, coarsen_some);
    EXPECT_PROJECTION(field);
  }
}

TEST(periodic_trees_give_the_projection_down_to_level_zero) {
  for (int row = 0; row < 12; row++) {
    const int trees = 1 + row % 2;
    const bool to_the_root = row / 2 % 2;
    variant("%d trees, %s, row %d", trees, to_the_root ? "to level 0" : "hanging", row);
    Setup setup = small_setup(dimension, row);
    setup.domain = (Domain){.dimension = dimension, .trees = {trees, 1}, .periodic = true};
    if (to_the_root) setup.level = 1;
    Host *host = to_the_root ? host_new(setup) : rough_host(setup);
    const Field *field = add_tight(host, Q(1 + row / 4 % (to_the_root ? 3 : 5 - dimension)));
    transfer(host, to_the_root ? merge_the_first_tree : adapt_randomly);
    EXPECT_PROJECTION(field);
  }
}

static void merge_to_the_roots(Host *host) {
  partition(host, ON_LAST);
  coarsen(host, (Marks){.recursive = true});
}

static void merge_here_and_split_there(Host *host) {
  coarsen(host, (Marks){.region = {.high = {1}}, .recursive = true});
  refine(host, (Marks){.region = {{1.5, 0, 0}, {2, 0.5, 0.5}},
                       .level = host->setup.level + 2,
                       .recursive = true});
  balance(host);
}

TEST(several_levels_in_one_transfer_give_the_projection) {
  for (int row = 0; row < 2 * WAY_COUNT; row++) {
    variant("row %d", row);
    Host *host = rough_host(small_setup(dimension, row));
    const Field *field = add_tight(host, Q(row < WAY_COUNT ? 3 : 4 - dimension));
    if (row % 2) partition(host, ON_LAST);
    transfer(host, row < WAY_COUNT ? merge_to_the_roots : merge_here_and_split_there);
    EXPECT_PROJECTION(field);
  }
}

static void merge_then_move_to_the_first_rank(Host *host) {
  coarsen(host, (Marks){.chance = 0.7});
  balance(host);
  partition(host, ON_FIRST);
}

TEST(ranks_may_have_no_cells_before_or_after) {
  for (int row = 0; row < WAY_COUNT; row++) {
    variant("row %d", row);
    Host *host = rough_host(small_setup(dimension, row));
    const Field *field = add_tight(host, Q(2));
    partition(host, ON_LAST);
    transfer(host, merge_then_move_to_the_first_rank);
    EXPECT_PROJECTION(field);
    transfer(host, adapt_randomly);
    EXPECT_PROJECTION(field);
  }
}

TEST(any_number_of_ranks_agrees_with_one) {
  MPI_Comm self = MPI_COMM_SELF;
  const Field *fields[2];
  for (int alone = 0; alone < 2; alone++) {
    Setup setup = small_setup(dimension, 0);
    setup.level++;
    setup.comm = alone ? &self : NULL;
    Host *host = rough_host(setup);
    fields[alone] = add_tight(host, Q(4 - dimension));
    transfer(host, adapt_randomly);
  }
  EXPECT_BELOW("difference", difference(fields[0]->new, fields[1]->new), TIGHT_ERROR);
}

static void merge_two_specks(Host *host) {
  const double h = 2.0 / (1 << host->setup.level);
  partition(host, EVEN);
  coarsen(host, (Marks){.region = {{0, 0, 0}, {h, h, h}}});
  coarsen(host, (Marks){.region = {{0.5, 0.5 - h, 0}, {0.5 + h, 0.5 + h, h}}});
}

TEST(a_large_mesh_where_few_cells_change_gives_the_projection_from_a_smaller_solve) {
  Host *host =
      host_new((Setup){.domain = {.dimension = dimension, .trees = {dimension == 2 ? 1 : 24}},
                       .level = dimension == 2 ? 7 : 2});
  Field *field = add_tight(host, Q(1));
  Field *usual = host_add(host, Q(1), NULL);
  usual->new = first_values(host, field);
  transfer(host, merge_two_specks);
  EXPECT_BELOW("Galerkin residual", galerkin_residual(field->old, field->new), 1e-12);
  EXPECT_BELOW("default against tight", difference(usual->new, field->new), 2e-5);
  EXPECT_MASS(field);
  EXPECT_MASS(usual);
  const int64_t solved = sum_over_ranks(host, profile_of(host).solved_dofs);
  EXPECT_BELOW("share of the DoFs solved for", solved / (2.0 * field->new.space->count), 0.8);
}

TEST(hundreds_of_hanging_nodes_give_the_projection) {
  for (int row = 0; row < 2; row++) {
    variant("row %d", row);
    Setup setup = small_setup(dimension, 2 * row);
    setup.level = dimension == 2 ? 6 : 3;
    setup.domain.trees[1] = dimension - 1;
    Host *host = host_new(setup);
    const Field *field = add_tight(host, Q(1));
    transfer(host, coarsen_some);
    EXPECT(field->new.space->constrained_count > 500);
    EXPECT_BELOW("Galerkin residual", galerkin_residual(field->old, field->new), 1e-11);
    EXPECT_MASS(field);
  }
}

static void grade_towards_a_corner(Host *host, int depth) {
  for (int level = host->setup.level; level < depth; level++) {
    const double near = ldexp(2, -level);
    refine(host, (Marks){.region = {.high = {near, near, near}}});
  }
  balance(host);
}

TEST(the_smallest_cells_of_a_steeply_graded_mesh_are_as_accurate_as_the_largest) {
  Host *host = host_new((Setup){.domain.dimension = dimension, .level = 2});
  grade_towards_a_corner(host, 14);
  const Field *tight = add_tight(host, Q(1));
  const Field *usual = host_add(host, Q(1), NULL);
  transfer(host, coarsen_all);
  EXPECT_PROJECTION(tight);
  EXPECT_BELOW("distance at the default tolerance", projection_error(usual), 1e-4);
  EXPECT_MASS(usual);
}

static double factor;
static double scaled_wave(const double x[3]) { return factor * sin(40 * x[0] + 31 * x[1] + x[2]); }
static double ripple_on_a_plateau(const double x[3]) { return 1e8 + sin(40 * x[0] + 31 * x[1]); }

TEST(a_field_that_has_decayed_to_subnormal_values_is_accepted) {
  factor = 1e-310;
  Host *host = host_new(small_setup(dimension, 0));
  const Field *field = host_add(host, Q(1), scaled_wave);
  transfer(host, coarsen_all);
  EXPECT_BELOW("drift of a subnormal field", drift(field), 1e-8);
}

TEST(tiny_huge_and_offset_fields_give_the_projection) {
  static const double factors[] = {1e-290, 1e-170, 1e160, 1e290};
  for (int i = 0; i < COUNT(factors); i++) {
    factor = factors[i];
    variant("scale %g", factor);
    Host *host = rough_host(small_setup(dimension, i));
    add_tight(host, Q(1))->formula = scaled_wave;
    add_tight(host, Q(1))->formula = ripple_on_a_plateau;
    transfer(host, adapt_randomly);
    EXPECT_PROJECTION(&host->fields[0]);
    EXPECT_PROJECTION(&host->fields[1]);
  }
}
