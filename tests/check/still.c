/* A field that no equation moves must stand still, however often the mesh adapts. Once it lies in
 * the coarsest mesh's space, it must be the same whenever it is back on that mesh. */
#define SUITE "still"

#include "host/general.h"
#include "host/judge.h"

/* In transfers; each is a multiple of the length of every tour. Bounds wear a field down to where
 * it fits them on all meshes, and take longest to settle. */
enum { SETTLING = 24, SETTLING_IN_BOUNDS = 480, STANDING = 1008, TOUR = 12 };

#ifdef __SANITIZE_ADDRESS__
enum { IS_SLOW = 1 };
#else
enum { IS_SLOW = 0 };
#endif

/* Of a field's range. */
#define CREEP 1e-3

typedef enum { TWO_MESHES, THREE_MESHES, ROAMING_BAND, SCATTERED, PATTERN_COUNT } Pattern;

static double drop(const double x[3]) {
  return 0.5 + 0.5 * tanh((0.3 - hypot(hypot(x[0] - 0.7, x[1] - 0.4), x[2] / 2)) / 0.1);
}
static double wave(const double x[3]) { return sin(6 * x[0] + 0.3) * cos(3 * x[1] + x[2]); }
static double warm_drop(const double x[3]) { return 300 + drop(x); }
static double heated(const double x[3]) { return (2 - x[0]) * (1 + sin(5 * x[1] + 2 * x[2]) / 2); }
static double hot(const double x[3]) { return 2 + 0 * x[0]; }
static double cold(const double x[3]) { return 0 * x[0]; }

static double second_phase(const double x[3]) { return (1 - drop(x)) * (1 + wave(x)) / 2; }
static double third_phase(const double x[3]) { return 1 - drop(x) - second_phase(x); }
static double density(const double x[3]) { return 0.5 + drop(x); }

static Element walled(int degree, Formula values) {
  return (Element){.degree = degree, .dirichlet = values};
}

static void add_plain_fields(Host *host) {
  host_add(host, Q(1), drop);
  host_add(host, Q(1), wave);
  host_add(host, Q(1), warm_drop);
  host_add(host, DGQ(1, 0), drop);
  host_add(host, walled(1, heated), heated);
}

static void add_walls(Host *host) {
  host_add(host, walled(2, heated), heated);
  host_add(host, walled(1, hot), warm_drop);
  host_add(host, walled(1, cold), wave);
  host_add(host, walled(1, heated), heated)->settings.displaced_mass = OCTKEEP_DISPLACED_LEAVE;
  host_add(host, DGP(1), NULL);
}

static void add_limits(Host *host) {
  bound(host_add(host, Q(1), drop), 0, 1);
  host_add(host, Q(1), warm_drop)->settings.bounds = OCTKEEP_BOUNDS_AUTO;
  host_add(host, DGQ(1, 0), drop)->settings.bounds = OCTKEEP_BOUNDS_AUTO;
  weigh_by_field(host_add(host, Q(1), wave), host_add(host, Q(1), density));
}

static void add_groups(Host *host) {
  const Formula phases[] = {drop, second_phase, third_phase};
  for (int f = 0; f < 6; f++) {
    Field *field = host_add(host, f < 3 ? Q(1) : DGQ(0, 0), phases[f % 3]);
    field->settings.group = f < 3 ? "nodes" : "cells";
    bound(field, 0, 1);
  }
}

/* Takes the forest to a mesh of the tour, of which the first is the coarsest. */
static void visit(Host *host, Pattern pattern, int stop) {
  const int level = host->setup.level;
  partition(host, ON_FIRST);
  coarsen(host, (Marks){.level = level, .recursive = true});
  const int depth = pattern == TWO_MESHES ? stop % 2 : pattern == THREE_MESHES ? stop % 3 : 2;
  for (int pass = 0; stop > 0 && pass < depth; pass++) {
    Marks marks = {.seed = mix(host->setup.seed, stop), .chance = pattern == SCATTERED ? 0.25 : 1};
    if (pattern == ROAMING_BAND) {
      marks.region.low[1] = 0.8 * (stop - 1) / (TOUR - 2) - 0.1;
      marks.region.high[1] = marks.region.low[1] + 0.4;
    }
    refine(host, marks);
  }
  balance(host);
  partition(host, RANDOM);
}

/* The general way in wants the whole old field on each rank. `kept` has room for the largest. */
static void travel(Host *host, const Call *from, const Call *to, double *const *kept) {
  const size_t mark = scratch_mark();
  host->before = *from;
  host->after = *to;
  if (host->setup.general) host->general = general_describe(host);
  require_ok(host, call_begin(host));
  require_ok(host, call_finish(host));
  if (kept) collect(host);
  for (int f = 0; kept && f < MAX_HOST_FIELDS && kept[f]; f++) {
    Field *field = &host->fields[f];
    field->old = (Solution){field->new.space, kept[f]};
    memcpy(kept[f], field->new.values, field->new.space->count * sizeof(double));
  }
  scratch_release(mark);
}

static void expect_still(Host *host, Pattern pattern) {
  const int stops = pattern == TWO_MESHES ? 2 : pattern == THREE_MESHES ? 3 : TOUR;
  Call *tour = NEW(Call, stops);
  describe_old(host);
  tour[0] = host->before;
  for (int stop = 1; stop < stops; stop++) {
    visit(host, pattern, stop);
    describe_new(host);
    tour[stop] = host->after;
  }
  double *kept[MAX_HOST_FIELDS] = {NULL};
  Solution first[MAX_HOST_FIELDS];
  Solution settled[MAX_HOST_FIELDS];
  for (int f = 0; f < host->field_count; f++) {
    first[f] = host->fields[f].old;
    settled[f] = solution_new(first[f].space);
    kept[f] = NEW(double, first[f].space->count << 2 * host->setup.domain.dimension);
  }
  const int settling = host->fields->settings.bounds ? SETTLING_IN_BOUNDS : SETTLING;
  for (int k = 1; k <= settling + STANDING; k++) {
    const bool judges = k == settling || k == settling + STANDING;
    travel(host, &tour[(k - 1) % stops], &tour[k % stops],
           judges || host->setup.general ? kept : NULL);
    for (int f = 0; k == settling && f < host->field_count; f++) {
      memcpy(settled[f].values, kept[f], settled[f].space->count * sizeof(double));
    }
  }
  for (int f = 0; f < host->field_count; f++) {
    const Field *field = &host->fields[f];
    variant("geometry %d, pattern %d, field %d", (int)host->setup.domain.geometry, (int)pattern, f);
    const double range = highest(first[f], false) - lowest(first[f], false);
    const double size = fmax(highest(settled[f], false), -lowest(settled[f], false));
    EXPECT_BELOW("creep", difference(field->old, settled[f]) * size / range, CREEP);
    if (field->settings.displaced_mass || field->density) continue;
    EXPECT_BELOW("drift",
                 fabsl(integral(field->old, PLAIN) - integral(first[f], PLAIN)) /
                     absolute_integral(first[f], PLAIN),
                 1e-12);
  }
}

static void stand(int dimension, int level, int row, void (*add_fields)(Host *), bool general) {
  static const Geometry geometries[] = {GRADED, ANNULUS, BOX};
  const size_t mark = scratch_mark();
  Host *host =
      host_new((Setup){.domain = {dimension, .geometry = geometries[row % COUNT(geometries)]},
                       .level = level,
                       .seed = row,
                       .way = BY_LEAVES,
                       .numbering = OWN,
                       .general = general});
  add_fields(host);
  expect_still(host, (Pattern)(row % PATTERN_COUNT));
  scratch_release(mark);
}

/* The twelve rows take every geometry through every pattern. One rank takes every `stride`-th, and
 * more ranks a single one. CHECK_SEEDS asks for all. */
static void stand_in_rows(int dimension, int stride, void (*add_fields)(Host *), bool general) {
  enum { ROWS = 12 };
  if (world_size() > 1 || IS_SLOW) stride = ROWS;
  if (getenv("CHECK_SEEDS")) stride = 1;
  for (int row = 3 * (world_size() + dimension) % stride; row < ROWS; row += stride) {
    stand(dimension, 4 - dimension, row, add_fields, general);
  }
}

TEST(fields_of_one_sign_of_both_with_an_offset_and_with_a_wall_stand_still) {
  stand_in_rows(dimension, 1, add_plain_fields, false);
}

TEST(fields_stand_still_beside_any_wall) { stand_in_rows(dimension, 5, add_walls, false); }

TEST(fields_stand_still_under_bounds_and_a_density) {
  stand_in_rows(dimension, 5, add_limits, false);
}

TEST(phases_that_sum_to_one_stand_still) { stand_in_rows(dimension, 7, add_groups, false); }

static void add_wall_and_cells(Host *host) {
  host_add(host, walled(1, heated), heated);
  host_add(host, DGQ(0, 0), drop);
}

TEST(fields_stand_still_by_the_general_way_in) {
  stand_in_rows(dimension, 7, add_wall_and_cells, true);
}

static void add_moments(Host *host) {
  host_add(host, Q(1), drop)->settings.moments = OCTKEEP_MOMENTS_FIRST;
}

/* A coordinate is another function on each mesh, so this holds only as the map is resolved:
 * docs/method.md has the figures. The graded mesh needs 16 cells a side, which is too slow in 3D.
 */
TEST(a_field_with_first_moments_stands_still_where_the_map_is_resolved) {
  stand(dimension, dimension == 2 ? 4 : 2, dimension == 2 ? 0 : 4, add_moments, false);
}
