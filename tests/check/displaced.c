/* Where the mass goes that new shapes or a new density have displaced, in one transfer. */
#define SUITE "displaced"

#include "host/judge.h"

static double wave(const double x[3]) { return sin(6 * x[0] + 0.3) * cos(3 * x[1] + x[2]); }
static double warm(const double x[3]) { return 300 + 0 * x[0]; }
static double warm_wave(const double x[3]) { return 300 + wave(x); }
static double unity(const double x[3]) { return 1 + 0 * x[0]; }

static Host *reshaped_host(int dimension, int row) {
  variant("row %d", row);
  Setup setup = small_setup(dimension, row);
  setup.domain.geometry = row % 2 ? ANNULUS : GRADED;
  setup.general = row / 2 % 2;
  return rough_host(setup);
}

static Element element_of(int row) { return row / 4 ? DGQ(1, 0) : Q(1 + row % 2); }

TEST(a_field_of_one_sign_is_the_projection_times_a_factor_and_any_other_is_shifted) {
  for (int row = 0; row < 8; row++) {
    const size_t mark = scratch_mark();
    Host *host = reshaped_host(dimension, row);
    for (int f = 0; f < 2; f++)
      host_add(host, element_of(row), f ? wave : ragged)->settings.rtol = TIGHT;
    transfer(host, adapt_randomly);
    for (int f = 0; f < 2; f++) {
      const Field *field = &host->fields[f];
      const Solution expected = projection_of(field);
      const Solution along = f ? interpolate(expected.space, unity, 0) : expected;
      const Real multiple =
          (integral(field->old, PLAIN) - integral(expected, PLAIN)) / integral(along, PLAIN);
      for (int dof = 0; dof < expected.space->count; dof++) {
        expected.values[dof] += (double)(multiple * along.values[dof]);
      }
      EXPECT_ABOVE("the multiple", fabsl(multiple), 1e-7);
      EXPECT_BELOW("distance from the rule", difference(field->new, expected), TIGHT_ERROR);
    }
    scratch_release(mark);
  }
}

static void expect_left(const Host *host, int f) {
  const Field *field = &host->fields[f];
  const octkeep_report report = report_of(host, f);
  const Real before = integral(field->old, PLAIN);
  const Real after = integral(field->new, PLAIN);
  EXPECT_ABOVE("mass that came or went", fabsl(after / before - 1), 1e-6);
  EXPECT_BELOW("unreported mass", fabsl((after + report.displaced_mass) / before - 1), ROUND_OFF);
  EXPECT_BELOW("error of mass_before", fabsl(report.mass_before / before - 1), ROUND_OFF);
  EXPECT_BELOW("error of mass_after", fabsl(report.mass_after / after - 1), ROUND_OFF);
}

TEST(a_field_that_leaves_displaced_mass_is_the_projection_and_reports_that_mass) {
  setenv("OCTKEEP_DISPLACED_MASS", "leave", 1);
  for (int row = 1; row < 8; row += 2) {
    const size_t mark = scratch_mark();
    Host *host = reshaped_host(dimension, row);
    const Element element = element_of(row);
    host_add(host, element, warm_wave)->settings.rtol = TIGHT;
    host_add(host, element, warm)->settings.bounds = OCTKEEP_BOUNDS_AUTO;
    host_add(host, element, warm)->settings.scheme = OCTKEEP_SCHEME_LOCAL;
    host_add(host, Q(1), warm)->settings.moments = OCTKEEP_MOMENTS_FIRST;
    host_add(host, (Element){.degree = 1, .dirichlet = warm}, warm);
    host_add(host, (Element){.degree = 1, .dirichlet = warm_wave}, warm_wave);
    Field *kept = host_add(host, element, warm);
    kept->settings.displaced_mass = OCTKEEP_DISPLACED_KEEP;
    transfer(host, adapt_randomly);
    for (int f = 0; f < 6; f++) expect_left(host, f);
    EXPECT_BELOW("distance from the projection", projection_error(&host->fields[0]), TIGHT_ERROR);
    for (int f = 1; f < 5; f++) {
      const Solution u = host->fields[f].new;
      EXPECT_BELOW("distance from 300", difference(u, interpolate(u.space, warm, 0)), 1e-14);
    }
    EXPECT_MASS(kept);
    scratch_release(mark);
  }
}

TEST(a_group_must_agree_on_its_displaced_mass) {
  Host *host = reshaped_host(dimension, 1);
  for (int f = 0; f < 2; f++) host_add(host, Q(1), smooth)->settings.group = "pair";
  host->fields[1].settings.displaced_mass = OCTKEEP_DISPLACED_LEAVE;
  const octkeep_status status = attempt(host, adapt_randomly);
  EXPECT_REFUSAL(host->context, status, OCTKEEP_ERROR_UNSUPPORTED, "pair displaced_mass");
}

static double drop(const double x[3]) { return x[0] < 0.6 ? step(x) : 0; }
static double rest(const double x[3]) { return 1 - drop(x); }

static void adapt_the_near_end(Host *host) {
  partition(host, EVEN);
  coarsen(host, (Marks){.region = {.high = {0.5}}});
  refine(host, (Marks){.region = {{1.5}, {2}}});
  balance(host);
  partition(host, RANDOM);
}

static Host *long_host(int dimension, Geometry geometry, bool general) {
  return host_new((Setup){.domain = {dimension, .trees = {8}, .geometry = geometry},
                          .level = 2,
                          .general = general,
                          .numbering = OWN});
}

/* The largest change of a field on the trees from number 6 on, from a formula that it began as. */
static double far_change(const Field *field) {
  const Solution start = interpolate(field->new.space, field->formula, 0);
  double most = 0;
  for (int dof = 0; dof < start.space->count; dof++) {
    if (start.space->points[dof].x[0] < 6) continue;
    most = fmax(most, fabs(field->new.values[dof] - start.values[dof]));
  }
  return most;
}

TEST(a_zero_background_stays_zero_and_two_phases_still_sum_to_one) {
  for (int row = 0; row < 4; row++) {
    variant("row %d", row);
    const size_t mark = scratch_mark();
    Host *host = long_host(dimension, GRADED, row % 2);
    for (int f = 0; f < 2; f++) {
      Field *phase = host_add(host, row / 2 ? DGQ(0, 0) : Q(1), f ? drop : rest);
      phase->settings.group = "phases";
      bound(phase, 0, 1);
    }
    transfer(host, coarsen_all);
    const Solution u = host->fields[1].new;
    double off = 0;
    for (int dof = 0; dof < u.space->count; dof++) {
      off = fmax(off, fabs(u.values[dof] + host->fields[0].new.values[dof] - 1));
    }
    EXPECT_ABOVE("displaced mass", fabs(report_of(host, 1).displaced_mass), 1e-4);
    EXPECT_BELOW("error of the sum", off, 1e-14);
    EXPECT_BELOW("the background", far_change(&host->fields[1]), 1e-6);
    for (int f = 0; f < 2; f++) EXPECT_MASS(&host->fields[f]);
    scratch_release(mark);
  }
}

static double heavy_drop(const double x[3]) { return 1 + 999 * drop(x); }

TEST(momentum_goes_back_where_the_density_changed) {
  for (int row = 0; row < 8; row++) {
    variant("row %d", row);
    const size_t mark = scratch_mark();
    Host *host = long_host(dimension, BOX, row % 2);
    Field *density = host_add(host, Q(1), heavy_drop);
    Field *velocity = host_add(host, row / 2 % 2 ? DGQ(1, 0) : Q(1), wave);
    bound(density, 1, INFINITY);
    weigh_by_field(velocity, density);
    /* No shape changes, so there is nothing to leave. */
    velocity->settings.displaced_mass = row / 4 ? OCTKEEP_DISPLACED_LEAVE : 0;
    transfer(host, adapt_the_near_end);
    EXPECT_MASS(velocity);
    EXPECT_ABOVE("what a shift of the whole would be", forced_shift(velocity), 1e-2);
    EXPECT_BELOW("change far away", far_change(velocity), 1e-6);
    scratch_release(mark);
  }
}

static double islands(const double x[3]) { return wave(x) > 0.2; }

TEST(automatic_bounds_move_with_the_field_and_keep_its_sign) {
  for (int row = 0; row < 8; row++) {
    const size_t mark = scratch_mark();
    Host *host = reshaped_host(dimension, row);
    Field *field = host_add(host, element_of(row), islands);
    const Field *unbounded = host_add(host, element_of(row), islands);
    field->settings.bounds = OCTKEEP_BOUNDS_AUTO;
    transfer(host, adapt_randomly);
    const Real factor = integral(field->old, PLAIN) / integral(projection_of(field), PLAIN);
    EXPECT_MASS(field);
    EXPECT(lowest(field->new, true) >= 0);
    EXPECT_BELOW("excess over the scaled range", highest(field->new, true) / factor - 1, 1e-6);
    if (row < 4) EXPECT(lowest(unbounded->new, true) < 0);
    scratch_release(mark);
  }
}
