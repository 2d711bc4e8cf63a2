/* The local scheme, and the order of convergence of every scheme. */
#define SUITE "local"
#include "host/judge.h"

static const double patch_centres[] = {1.25, 6.25};

static void merge_two_patches(Host *host) {
  partition(host, EVEN);
  for (int i = 0; i < 2; i++) {
    const double x = patch_centres[i];
    coarsen(host, (Marks){.region = {{x - 0.25, 0, 0}, {x + 0.25, 0.5, 0.5}}});
  }
  partition(host, RANDOM);
}

/* How many cells from a merged one the farthest value lies that differs from injection's. */
static double reach(const Field *field, const Field *injected) {
  double farthest = 0;
  for (int dof = 0; dof < field->new.space->count; dof++) {
    if (field->new.values[dof] == injected->new.values[dof]) continue;
    const double x = (double)field->new.space->points[dof].x[0];
    const double distance = fmin(fabs(x - patch_centres[0]), fabs(x - patch_centres[1]));
    farthest = fmax(farthest, 4 * (distance - 0.25));
  }
  return farthest;
}

static Host *long_host(int dimension, int row, Geometry geometry) {
  Setup setup = small_setup(dimension, row);
  setup.domain.trees[0] = 8;
  setup.domain.geometry = geometry;
  setup.level = 2;
  return host_new(setup);
}

static void expect_mass_in_each_half(Field *field, const Field *injected) {
  for (int half = 0; half < 2; half++) {
    field->measure.region = (Region){{4.0 * half}, {4.0 * half + 4}};
    Field lossy = *field;
    lossy.new = injected->new;
    EXPECT_BELOW("drift of a patch", drift(field), ROUND_OFF);
    EXPECT_ABOVE("what injection loses there", drift(&lossy), 1e-6);
  }
}

TEST(two_distant_patches_each_keep_their_mass_and_leave_the_rest_untouched) {
  for (int row = 0; row < 5; row++) {
    variant("row %d", row);
    setenv("OCTKEEP_SCHEME", "local", 1);
    Host *host = long_host(dimension, row, row % 2 ? MIXED : BOX);
    Field *field = host_add(host, Q(row == 2 ? 2 : 1), ragged);
    Field *injected = host_add(host, field->element, ragged);
    injected->settings.scheme = OCTKEEP_SCHEME_INJECTION;
    field->settings.rtol = row == 0 ? 0 : 1e-2;
    if (row == 3) weigh_by_radius(field);
    if (row == 4) field->settings.bounds = OCTKEEP_BOUNDS_AUTO;
    transfer(host, merge_two_patches);
    EXPECT(report_of(host, 0).scheme == OCTKEEP_SCHEME_LOCAL);
    EXPECT_BELOW("reach in cells", reach(field, injected), 4);
    expect_mass_in_each_half(field, injected);
    const Point between = {{3.75, 0.5, dimension == 3 ? 0.5 : 0}};
    EXPECT(solution_at(field->new, between) == solution_at(field->old, between));
  }
}

static int axis;

/* With three layers, their patches end on the two sides of the line at 13/32. */
static void merge_two_near_families(Host *host) {
  partition(host, EVEN);
  for (int i = 0; i < 2; i++) {
    Region region = {{14.0 / 32, 14.0 / 32, 0}, {16.0 / 32, 16.0 / 32, 0}};
    region.low[axis] = (8.0 + 8 * i) / 32;
    region.high[axis] = (10.0 + 8 * i) / 32;
    coarsen(host, (Marks){.region = region});
  }
}

/* In 2D, along x and then along y. */
TEST(patches_that_touch_but_share_no_dof_each_keep_their_mass) {
  axis = dimension - 2;
  Host *host = host_new((Setup){.domain.dimension = 2, .level = 5});
  Field *field = host_add(host, Q(1), NULL);
  field->settings.scheme = OCTKEEP_SCHEME_LOCAL;
  field->settings.layers = 3;
  transfer(host, merge_two_near_families);
  EXPECT_MASS(field);
  field->measure.region.high[axis] = 13.0 / 32;
  EXPECT_BELOW("drift of the first patch", drift(field), ROUND_OFF);
}

TEST(layers_set_how_far_the_correction_reaches) {
  setenv("OCTKEEP_LAYERS", "2", 1);
  Host *host = long_host(dimension, 0, BOX);
  Field *injected = host_add(host, Q(1), ragged);
  injected->settings.scheme = OCTKEEP_SCHEME_INJECTION;
  for (int f = 1; f < 3; f++) host_add(host, Q(1), ragged)->settings.scheme = OCTKEEP_SCHEME_LOCAL;
  host->fields[2].settings.layers = 7;
  transfer(host, merge_two_patches);
  EXPECT(reach(&host->fields[1], injected) <= 2);
  EXPECT(reach(&host->fields[2], injected) > 4 && reach(&host->fields[2], injected) <= 7);
  for (int f = 1; f < 3; f++) expect_mass_in_each_half(&host->fields[f], injected);
}

TEST(the_local_scheme_does_not_depend_on_the_ranks) {
  MPI_Comm self = MPI_COMM_SELF;
  const Field *fields[2];
  for (int alone = 0; alone < 2; alone++) {
    Host *host = host_new((Setup){.domain = {.dimension = dimension, .trees = {8}},
                                  .level = 2,
                                  .comm = alone ? &self : NULL});
    Field *field = add_tight(host, Q(1));
    field->settings.scheme = OCTKEEP_SCHEME_LOCAL;
    fields[alone] = field;
    transfer(host, merge_two_patches);
  }
  EXPECT_BELOW("difference", difference(fields[0]->new, fields[1]->new), TIGHT_ERROR);
}

static void merge_the_left_half(Host *host) {
  partition(host, EVEN);
  coarsen(host, (Marks){.region = {{0}, {0.5}}});
}

enum { SCHEMES = 7 };
static const char *const scheme_names[SCHEMES] = {
    "conservative", "injection", "local", "bounded", "weighted", "moments", "discontinuous"};

static void find_errors(int dimension, int p, int level, Real *errors) {
  const size_t mark = scratch_mark();
  Host *host = host_new((Setup){.domain.dimension = dimension, .level = level});
  for (int f = 0; f < SCHEMES; f++) host_add(host, f < 6 ? Q(p) : DGQ(p, 0), smooth);
  host->fields[1].settings.scheme = OCTKEEP_SCHEME_INJECTION;
  host->fields[2].settings.scheme = OCTKEEP_SCHEME_LOCAL;
  bound(&host->fields[3], 1, 3);
  weigh_by_radius(&host->fields[4]);
  host->fields[5].settings.moments = OCTKEEP_MOMENTS_FIRST;
  transfer(host, merge_the_left_half);
  for (int f = 0; f < SCHEMES; f++) errors[f] = l2_error(host->fields[f].new, smooth);
  const Real nodal = l2_error(interpolate(host->fields[0].new.space, smooth, 0), smooth);
  for (int f = 0; f < SCHEMES; f++) {
    variant("Q%d, %s, level %d", p, scheme_names[f], level);
    EXPECT_BELOW("error over the interpolant's", errors[f] / nodal, 1.1);
  }
  scratch_release(mark);
}

TEST(every_scheme_converges_at_order_p_plus_one) {
  for (int p = 1; p <= 5 - dimension; p++) {
    const int level = dimension == 2 ? 4 : 2;
    Real errors[2][SCHEMES];
    for (int i = 0; i < 2; i++) find_errors(dimension, p, level + i, errors[i]);
    for (int f = 0; f < SCHEMES; f++) {
      variant("Q%d, %s", p, scheme_names[f]);
      /* The Q2 projection nears its order from below, and the 3D meshes are coarse. */
      EXPECT_ABOVE("order less p", log2l(errors[0][f] / errors[1][f]) - p,
                   dimension == 2 ? 0.9 : 0.6);
    }
  }
}
