/* The operator's blocks and bundles of constraints, on meshes made to have each kind. Most are too
 * large for the dense projection, and are judged by their Galerkin residual. */
#define SUITE "blocks"
#include "host/judge.h"
#include "host/ledger.h"

static void expect_galerkin(const Field *field) {
  EXPECT_BELOW("Galerkin residual", galerkin_residual(field->old, field->new), 1e-11);
  EXPECT_MASS(field);
}

static Host *one_tree(int dimension, int level) {
  return host_new((Setup){.domain.dimension = dimension,
                          .level = level,
                          .way = BY_LEAVES,
                          .numbering = OWN,
                          .options = ledger_options(NEW(Ledger, 1))});
}

/* Splits some cells of `level` near the origin, and transfers the fields back to the mesh without
 * them. That is on the first rank, since a cut would break its blocks. */
static void merge_scattered_families(Host *host, int level) {
  const double first = ldexp(1, -level);
  refine(host, (Marks){.region.high = {first, first, first}, .level = level + 1});
  refine(host, (Marks){.chance = 0.1, .region.high = {0.5, 0.5, 0.5}, .level = level + 1});
  partition(host, EVEN);
  describe_old(host);
  require_ok(host, call_begin(host));
  partition(host, ON_FIRST);
  coarsen(host, (Marks){.level = level});
  describe_new(host);
  finish_and_collect(host);
}

TEST(a_block_of_the_largest_size_leaves_cg_its_surface_alone) {
  static const int levels[] = {0, 4, 3, 2, 2, 1, 1, 1, 1}; /* by degree */
  for (int p = 1; p < (dimension == 2 ? COUNT(levels) : 6); p++) {
    variant("Q%d", p);
    const size_t mark = scratch_mark();
    Host *host = one_tree(dimension, levels[p]);
    const Field *field = add_tight(host, Q(p));
    merge_scattered_families(host, levels[p]);
    const int side = (p << levels[p]) + 1;
    EXPECT(sum_over_ranks(host, profile_of(host).solved_dofs) ==
           power(side, dimension) - power(side - 2, dimension));
    expect_galerkin(field);
    scratch_release(mark);
  }
}

/* The children of the root that lie along `axes` become cubes of `depth`, and the others stay. */
static void expect_oblong_block(int dimension, int p, int depth, int axes) {
  const size_t mark = scratch_mark();
  Host *host = one_tree(dimension, 1);
  Marks marks = {.level = depth + 1, .recursive = true};
  for (int a = 0; a < 3; a++) marks.region.high[a] = axes >> a & 1 ? 1 : 0.5;
  refine(host, marks);
  for (int f = 0; f <= axes % 2; f++) add_tight(host, Q(p));
  merge_scattered_families(host, depth + 1);
  for (int f = 0; f < host->field_count; f++) expect_galerkin(&host->fields[f]);
  scratch_release(mark);
}

TEST(oblong_blocks_in_every_direction_give_the_projection_with_every_kernel) {
  static const int cases[][2] = {{1, 1}, {1, 2}, {2, 1}, {3, 1}, {4, 1}, {1, 3}, {2, 2}};
  for (int row = 0, turn = 0; row < (dimension == 2 ? COUNT(cases) : 4); row++)
    for (int axes = 1; axes < (1 << dimension) - 1; axes++) {
      const char *kernel = use_kernel(turn++ % KERNEL_COUNT);
      variant("Q%d, depth %d, axes %d, %s", cases[row][0], cases[row][1], axes, kernel);
      expect_oblong_block(dimension, cases[row][0], cases[row][1], axes);
    }
}

/* A few finer cells break the coarse ones into boxes of every size. One corner stays whole. */
TEST(small_linear_blocks_of_every_shape_give_the_projection_with_every_kernel) {
  for (int row = 0; row < 2 * KERNEL_COUNT; row++) {
    variant("%s, %d field(s)", use_kernel(row / 2), 1 + row % 2);
    const size_t mark = scratch_mark();
    const int level = dimension == 2 ? 4 : 3;
    Host *host = one_tree(dimension, level);
    for (int a = 0; a < dimension; a++) {
      const Region half = {.high = {a == 0 ? 0.5 : 1, a == 1 ? 0.5 : 1, a == 2 ? 0.5 : 1}};
      refine(host,
             (Marks){.chance = 0.05, .seed = (uint64_t)a, .region = half, .level = level + 1});
    }
    for (int f = 0; f <= row % 2; f++) add_tight(host, Q(1));
    merge_scattered_families(host, level + 1);
    for (int f = 0; f < host->field_count; f++) expect_galerkin(&host->fields[f]);
    scratch_release(mark);
  }
}

/* Two nodes on the line y = z = 3/4. */
static const Point *nodes_at(int dimension, Real first, Real second) {
  Point *nodes = NEW(Point, 2);
  nodes[0] = (Point){{first, 0.75, dimension == 3 ? 0.75 : 0}};
  nodes[1] = nodes[0];
  nodes[1].x[0] = second;
  return nodes;
}

/* The tree would be one block. The nodes are both inside it, or one or both are on its surface. */
TEST(a_dof_that_a_host_gives_to_two_distant_nodes_gives_the_projection) {
  static const Real places[][2] = {{0.75, 0.25}, {0.75, 0}, {0, 1}};
  for (int row = 0; row < 6; row++) {
    variant("row %d", row);
    const Real *x = places[row % 3];
    Host *host = one_tree(dimension, 2);
    const Field *field = add_tight(host, (Element){.degree = 1 + row / 3,
                                                   .glued = nodes_at(dimension, x[0], x[1]),
                                                   .glued_once = row % 3 == 2});
    merge_scattered_families(host, 2);
    EXPECT_PROJECTION(field);
  }
}

TEST(two_dofs_that_become_one_on_unchanged_cells_give_the_projection) {
  Host *host = one_tree(dimension, 2);
  Field *field = add_tight(host, Q(1));
  partition(host, ON_FIRST);
  describe_old(host);
  require_ok(host, call_begin(host));
  field->element.glued = nodes_at(dimension, 0.75, 0.25);
  describe_new(host);
  finish_and_collect(host);
  EXPECT_PROJECTION(field);
}

TEST(siblings_of_different_sizes_give_the_projection) {
  for (int p = 1; p <= 2; p++) {
    variant("Q%d", p);
    Host *host = host_new((Setup){
        .domain = {.dimension = dimension, .geometry = STRETCHED}, .level = 2, .way = BY_LEAVES});
    refine(host, (Marks){.region.high = {1, 0.5, 0.5}});
    const Field *field = add_tight(host, Q(p));
    merge_scattered_families(host, 3);
    EXPECT_PROJECTION(field);
  }
}

TEST(very_many_rows_on_three_masters_and_a_row_of_very_many_give_the_projection) {
  for (int row = 0; row < 2; row++) {
    variant("%s", use_kernel(row ? KERNEL_COUNT - 1 : 0));
    const int level = dimension == 2 ? 5 : 3;
    Host *host = one_tree(dimension, level);
    Element element = Q(2);
    element.fan = 1500;
    const Field *fields[2] = {add_tight(host, element), add_tight(host, element)};
    merge_scattered_families(host, level);
    for (int f = 0; f < 2; f++) expect_galerkin(fields[f]);
  }
}
