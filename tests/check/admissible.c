/* Groups, admissible functions and bounds everywhere, on seeded random set-ups. */
#define SUITE "admissible"
#include <stdio.h>
#include "host/states.h"

typedef struct {
  Host *host;
  Element element;
  bool everywhere, local, weighted;
  double rtol, width;
} Draw;

static long seed_count(int dimension) {
  const char *asked = getenv("CHECK_SEEDS");
  return asked ? strtol(asked, NULL, 10) : dimension == 2 ? 32 : 8;
}

static Draw draw(int dimension, int seed) {
  static const Geometry geometries[] = {BOX, BOX, CURVED, GRADED, WAVY};
  const int degree = 1 + seed % 4;
  Setup setup = small_setup(dimension, seed);
  setup.domain.geometry = geometries[pick(seed, 0, COUNT(geometries))];
  setup.general = pick(seed, 1, 4) == 0 && (dimension == 2 || degree < 3);
  if (dimension == 3 && degree > 2) setup.domain.trees[0] = 1;
  Draw drawn = {rough_host(setup),
                Q(degree),
                pick(seed, 2, 2),
                pick(seed, 3, 4) == 0,
                pick(seed, 4, 4) == 0 && setup.domain.geometry < GRADED,
                pick(seed, 5, 2) ? 0.1 : 0,
                (0.01 + 0.15 * uniform(seed, 6)) / degree};
  if (pick(seed, 7, 3) == 0) drawn.element = DGQ(degree, pick(seed, 8, 3));
  variant("seed %d: element %d of degree %d, geometry %d, general %d, everywhere %d, local %d",
          seed, drawn.element.element, degree, (int)setup.domain.geometry, setup.general,
          drawn.everywhere, drawn.local);
  return drawn;
}

static void apply(Draw drawn, Field *fields, int count) {
  for (Field *field = fields; field < fields + count; field++) {
    field->settings.rtol = drawn.rtol;
    if (drawn.local) field->settings.scheme = OCTKEEP_SCHEME_LOCAL;
    if (drawn.weighted) weigh_by_radius(field);
  }
  if (drawn.everywhere) fields[count - 1].settings.bounds_at = OCTKEEP_AT_EVERYWHERE;
}

static bool transfers(Host *host) {
  const octkeep_status status = attempt(host, adapt_randomly);
  expect_true(status == OCTKEEP_OK, api->message(host->context), __FILE__, __LINE__);
  for (int f = 0; status == OCTKEEP_OK && f < host->field_count; f++) {
    EXPECT_MASS(&host->fields[f]);
    EXPECT(report_of(host, f).inadmissible_cells == 0);
  }
  return status == OCTKEEP_OK;
}

TEST(phases_keep_their_amounts_their_bounds_and_their_sum) {
  for (int seed = 0; seed < seed_count(dimension); seed++) {
    const size_t mark = scratch_mark();
    const Draw drawn = draw(dimension, seed);
    const int count = 2 + seed % 5;
    Field *phases = add_phases(drawn.host, drawn.element, count, drawn.width);
    apply(drawn, phases, count);
    for (int round = 0; round < 2 && transfers(drawn.host); round++) {
      EXPECT(least_state(phases, count, room_in_unit_range, AT_FREE_NODES) >= 0);
      /* Bent cells do not quite meet at hanging nodes, so their volume changes, and with it the
       * sum. */
      if (drawn.host->setup.domain.geometry != WAVY)
        EXPECT_BELOW("error of the sum",
                     -least_state(phases, count, negated_error_of_sum, AT_NODES), 2e-13);
      if (drawn.everywhere)
        EXPECT_BELOW("overshoot", -least_state(phases, count, room_in_unit_range, BETWEEN_NODES),
                     1e-14);
    }
    scratch_release(mark);
  }
}

TEST(a_gas_keeps_its_integrals_and_a_positive_pressure) {
  for (int seed = 0; seed < seed_count(dimension); seed++) {
    const size_t mark = scratch_mark();
    const Draw drawn = draw(dimension, seed);
    Field *gas = add_gas(drawn.host, drawn.element, drawn.width);
    apply(drawn, gas, 3);
    const int where = drawn.everywhere ? BETWEEN_NODES : AT_NODES;
    for (int round = 0; round < 2 && transfers(drawn.host); round++) {
      EXPECT_BELOW("lack of density", 1e-6 - least_state(gas, 1, least_value, where), 1e-14);
      EXPECT_BELOW("lack of pressure", -least_state(gas, 3, pressure_of, where), 1e-14);
    }
    scratch_release(mark);
  }
}
