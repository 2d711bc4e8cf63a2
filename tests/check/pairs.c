/* Any two features work together or are refused by name: in pairs, and in seeded random sets on
 * random forests, adaptations, partitions and constraints. */
#define SUITE "pairs"
#include "host/judge.h"

enum {
  BOUNDS = 1 << 0,
  LOCAL = 1 << 1,
  INJECTION = 1 << 2,
  DISCONTINUOUS = 1 << 3,
  WEIGHT = 1 << 4,
  DENSITY = 1 << 5,
  MOMENTS = 1 << 6,
  INVARIANT = 1 << 7,
  DIRICHLET = 1 << 8,
  FEATURE_COUNT = 9,
  BARS_INVARIANTS = LOCAL | INJECTION | DISCONTINUOUS
};

static bool has_both(int features, int pair) { return (features & pair) == pair; }

/* A host has no way to ask for these. */
static bool is_meaningless(int features) {
  return has_both(features, LOCAL | INJECTION) || has_both(features, DISCONTINUOUS | DIRICHLET);
}

static bool is_refused(int features) {
  return features & (MOMENTS | INVARIANT) && features & BARS_INVARIANTS;
}

static double speckles(const double x[3]) { return ragged(x) > 2; }
static double half(const double x[3]) { return 0.5 + 0 * x[0]; }
static double heavy(const double x[3]) { return 4 + ragged(x); }
static double saddle(const double x[3]) { return x[0] * x[0] - x[1] * x[1]; }

static Field *add_with(Host *host, Element element, int features) {
  if (features & DISCONTINUOUS) element = DGQ(element.degree, 0);
  if (features & DIRICHLET) element.dirichlet = half;
  /* On a periodic face, the wall would hold only where its own side is the coarser. */
  element.wall_x = features & DIRICHLET && host->setup.domain.periodic;
  Field *field = host_add(host, element, speckles);
  field->settings.rtol = 1e-2;
  if (features & BOUNDS) bound(field, 0, 1);
  if (features & LOCAL) field->settings.scheme = OCTKEEP_SCHEME_LOCAL;
  if (features & INJECTION) field->settings.scheme = OCTKEEP_SCHEME_INJECTION;
  if (features & WEIGHT) weigh_by_radius(field);
  if (features & DENSITY) weigh_by_field(field, host_add(host, Q(1), heavy));
  if (features & MOMENTS) field->settings.moments = OCTKEEP_MOMENTS_FIRST;
  if (features & INVARIANT) {
    octkeep_function *function = NEW(octkeep_function, 1);
    *function = function_of(saddle, 2);
    field->settings.invariants = function;
    field->settings.invariant_count = 1;
  }
  return field;
}

static void expect_promises(const Field *field, int features) {
  const int dimension = field->new.space->mesh->domain->dimension;
  if (features & BOUNDS) EXPECT_BELOW("overshoot", overshoot(field, 0, 1), 1e-15);
  if (!(features & INJECTION)) {
    EXPECT_MASS(field);
  } else if (!(features & (DISCONTINUOUS | BOUNDS))) {
    EXPECT_BELOW("distance from injection", injection_error(field), 1e-14);
  }
  for (int a = 0; features & MOMENTS && a < dimension; a++) {
    EXPECT_BELOW("drift of a moment", moment_drift(field, coordinates[a], 1), ROUND_OFF);
  }
  if (features & INVARIANT) {
    EXPECT_BELOW("drift of an invariant", moment_drift(field, saddle, 2), ROUND_OFF);
  }
}

static const char *refusal_words(int features) {
  if (features & LOCAL) return "moments|invariants local";
  return features & INJECTION ? "moments|invariants injection" : "moments|invariants discontinuous";
}

TEST(every_pair_of_features_works_or_is_refused_by_name) {
  for (int row = 0; row < FEATURE_COUNT * FEATURE_COUNT; row++) {
    const int features = 1 << row / FEATURE_COUNT | 1 << row % FEATURE_COUNT;
    if (row / FEATURE_COUNT >= row % FEATURE_COUNT || is_meaningless(features)) continue;
    variant("features %#x", (unsigned)features);
    const size_t mark = scratch_mark();
    Setup setup = small_setup(dimension, row);
    setup.domain.geometry = CURVED;
    if (dimension == 3) setup.domain.trees[0] = 1;
    Host *host = rough_host(setup);
    const Field *field = add_with(host, Q(1), features);
    const octkeep_status status = attempt(host, adapt_randomly);
    if (is_refused(features)) {
      EXPECT_REFUSAL(host->context, status, OCTKEEP_ERROR_UNSUPPORTED, refusal_words(features));
    } else {
      require_ok(host, status);
      expect_promises(field, features);
    }
    scratch_release(mark);
  }
}

static Setup random_setup(int dimension, uint64_t seed) {
  const bool periodic = pick(seed, 0, 3) == 0;
  return (Setup){.domain = {.dimension = dimension,
                            .trees = {2, dimension == 2 ? 1 + pick(seed, 1, 2) : 1},
                            .rotation = periodic ? 0 : seed + 1,
                            .periodic = periodic,
                            .geometry = (Geometry)pick(seed, 2, ANNULUS + 1)},
                 .level = 4 - dimension,
                 .seed = seed,
                 .way = (Way)pick(seed, 3, WAY_COUNT),
                 .numbering = (Numbering)pick(seed, 4, NUMBERING_COUNT),
                 .interleaved = pick(seed, 5, 2),
                 .by_shape = pick(seed, 6, 2)};
}

static int random_features(uint64_t seed, const Domain *domain) {
  for (int draw = 100;; draw += 2) {
    const int features = pick(seed, draw, 1 << FEATURE_COUNT) & pick(seed, draw + 1, 1 << 9);
    /* A cell that is full cannot keep its mass if its volume or its density falls. */
    const bool overfull = has_both(features, BOUNDS | DISCONTINUOUS) &&
                          (features & DENSITY || domain->geometry == ANNULUS);
    if (!is_meaningless(features) && !is_refused(features) && !overfull) return features;
  }
}

TEST(random_forests_constraints_and_features_keep_their_promises) {
  const char *asked = getenv("CHECK_SEEDS");
  const long seeds = asked ? strtol(asked, NULL, 10) : 40 - 10 * dimension;
  for (int seed = 0; seed < seeds; seed++) {
    const size_t mark = scratch_mark();
    Host *host = rough_host(random_setup(dimension, seed));
    const int features = random_features(seed, &host->setup.domain);
    const Element element = {.degree = 1 + pick(seed, 7, dimension == 2 ? 4 : 2),
                             .ties = pick(seed, 8, 3) ? 0 : 3};
    variant("seed %d: Q%d, features %#x, geometry %d", seed, element.degree, (unsigned)features,
            (int)host->setup.domain.geometry);
    const Field *plain = add_tight(host, element);
    const Field *field = add_with(host, element, features);
    for (int round = 0; round < 2; round++) {
      const octkeep_status status = attempt(host, adapt_randomly);
      expect_true(status == OCTKEEP_OK, api->message(host->context), __FILE__, __LINE__);
      if (status != OCTKEEP_OK) break;
      if (host->setup.domain.geometry < MIXED) {
        EXPECT_BELOW("Galerkin residual", galerkin_residual(plain->old, plain->new), 1e-11);
      }
      EXPECT_PROJECTION_BUT_DISPLACED_MASS(plain);
      expect_promises(field, features);
    }
    scratch_release(mark);
  }
}
