/* Fields that are limited together. */
#define SUITE "groups"
#include <stdio.h>

#include "host/states.h"

static Host *square(int dimension, int level) {
  return host_new((Setup){.domain.dimension = dimension, .level = level});
}

static double error_of_sum(const Field *phases, int count) {
  return -least_state(phases, count, negated_error_of_sum, AT_NODES);
}

static void ungroup(Field *fields, int count) {
  for (int f = 0; f < count; f++) fields[f].settings.group = NULL;
}

TEST(separate_bounds_break_the_sum_and_a_group_keeps_it_at_little_cost) {
  for (int row = 0; row < 4; row++) {
    variant("row %d", row);
    const int degree = 1 + row % 2;
    const int level = dimension == 2 ? 6 - degree : 4 - row % 2;
    const Element element = row < 2 ? Q(degree) : DGQ(degree, 0);
    Host *host = square(dimension, level);
    const double width = 0.8 / degree / (1 << level);
    Field *grouped = add_phases(host, element, 3, width);
    Field *separate = add_phases(host, element, 3, width);
    ungroup(separate, 3);
    transfer(host, coarsen_all);
    EXPECT_ABOVE("error of the sum under separate bounds", error_of_sum(separate, 3), 1e-3);
    EXPECT_BELOW("error of the sum", error_of_sum(grouped, 3), 1e-14);
    for (int f = 0; f < 3; f++) {
      EXPECT_MASS(&grouped[f]);
      EXPECT(overshoot(&grouped[f], 0, 1) == 0);
      EXPECT_BELOW("error over that of separate bounds",
                   l2_error(grouped[f].new, grouped[f].formula) /
                       l2_error(separate[f].new, grouped[f].formula),
                   1.1);
    }
  }
}

TEST(a_limited_front_stays_about_as_accurate_as_an_injected_one) {
  for (int row = 0; row < (dimension == 2 ? 16 : 4); row++) {
    const int degree = 1 + row / 4;
    const int level = dimension == 2 ? 6 - degree / 2 : 4;
    const bool is_gas = row % 2;
    char *name = NEW(char, 80);
    (void)snprintf(name, 80, "Q%d, gas %d, everywhere %d: error over injection's", degree, is_gas,
                   row / 2 % 2);
    Host *host = square(dimension, level);
    const double width = 1.5 / degree / (1 << level);
    Field *fields =
        is_gas ? add_gas(host, Q(degree), width) : add_phases(host, Q(degree), 3, width);
    fields->settings.bounds_at = row / 2 % 2 ? OCTKEEP_AT_EVERYWHERE : 0;
    /* Above degree 1, injection is not admissible here, and to be so between the nodes has a price.
     */
    const double limit = degree == 1                   ? 0.8
                         : !fields->settings.bounds_at ? 0.8 + 0.5 * is_gas
                                                       : 2 + 2 * is_gas;
    transfer(host, coarsen_all);
    for (const Field *field = fields; field < fields + 3; field++) {
      const Real injected = l2_error(inject(field->old, field->new.space), field->formula);
      EXPECT_BELOW(name, l2_error(field->new, field->formula) / injected, limit);
    }
  }
}

static double thrice(const double x[3]) { return 7 - 3 * step(x); }
static double blend(const double x[3]) { return 1e-12 * (step(x) + 0.3 * ragged(x)); }

static double negated_errors(const double *u, int count) {
  return (void)count, -fmax(fabs(u[1] + 3 * u[0] - 7), fabs(1e12 * u[3] - u[0] - 0.3 * u[2]));
}

TEST(any_linear_relations_hold_at_any_tolerance_and_scale) {
  static const Formula formulas[] = {step, thrice, ragged, blend};
  for (int row = 0; row < 6; row++) {
    variant("row %d", row);
    Setup setup = small_setup(dimension, row);
    setup.general = row >= 4;
    Host *host = rough_host(setup);
    for (int f = 0; f < 4; f++) {
      Field *field = host_add(host, row % 3 == 2 ? DGQ(2, 0) : Q(1 + row % 2), formulas[f]);
      field->settings.group = "related";
      field->settings.rtol = 0.3;
    }
    if (row > 0) bound(&host->fields[0], 0, 1);
    if (row > 1) bound(&host->fields[2], 1, 3);
    transfer(host, adapt_randomly);
    EXPECT_BELOW("error of a relation", -least_state(host->fields, 4, negated_errors, AT_NODES),
                 2e-14);
    EXPECT(row == 0 || overshoot(&host->fields[0], 0, 1) == 0);
    for (int f = 0; f < 4; f++) EXPECT_MASS(&host->fields[f]);
  }
}

static double one(const double x[3]) { return 1 + 0 * x[0]; }
static double nothing(const double x[3]) { return 0 * x[0]; }

TEST(an_absent_phase_stays_absent) {
  Host *host = rough_host(small_setup(dimension, 0));
  Field *phases = add_phases(host, Q(1), 3, 0.02);
  Field *absent = host_add(host, Q(1), nothing);
  absent->settings = phases->settings;
  transfer(host, adapt_randomly);
  EXPECT(highest(absent->new, false) == 0);
  EXPECT_BELOW("error of the sum", error_of_sum(phases, 4), 1e-14);
}

TEST(where_the_volume_changes_the_sum_follows_it_and_stays_uniform) {
  for (int row = 0; row < 2; row++) {
    Setup setup = small_setup(dimension, row);
    setup.domain.geometry = ANNULUS;
    Host *host = rough_host(setup);
    Field *phases = add_phases(host, row ? DGQ(1, 0) : Q(1), 3, 0.5);
    const Field *unit = host_add(host, phases->element, one);
    transfer(host, coarsen_some);
    double spread = 0;
    for (int dof = 0; dof < unit->new.space->count; dof++)
      spread = fmax(spread, fabs(phases[0].new.values[dof] + phases[1].new.values[dof] +
                                 phases[2].new.values[dof] - unit->new.values[dof]));
    EXPECT_ABOVE("change of volume", fabs(unit->new.values[0] - 1), 1e-6);
    EXPECT_BELOW("distance of the sum from a uniform field", spread, 1e-13);
    for (int f = 0; f < 3; f++) EXPECT_MASS(&phases[f]);
  }
}

static double nearly_the_rest(const double x[3]) { return (1 - step(x)) * (1 - 1e-9 * ragged(x)); }

TEST(a_sum_that_was_nearly_one_stays_as_near) {
  Host *host = rough_host(small_setup(dimension, 1));
  for (int f = 0; f < 2; f++) {
    Field *field = host_add(host, Q(1), f ? nearly_the_rest : step);
    field->settings.group = "phases";
    bound(field, 0, 1);
  }
  transfer(host, adapt_randomly);
  EXPECT_BELOW("error of the sum", error_of_sum(host->fields, 2), 1e-8);
  for (int f = 0; f < 2; f++) EXPECT_MASS(&host->fields[f]);
}

static double wave_and_cliff(const double x[3]) {
  return x[0] < 0.6 ? 1 : x[0] < 2 ? 0 : 0.5 + 0.3 * sin(5 * x[0]);
}
static double its_rest(const double x[3]) { return 1 - wave_and_cliff(x); }
static double product_below(void *user, const double *u) {
  return (void)user, 0.2 + 0.8 * u[1] - pow(u[0] - 0.6, 2);
}

TEST(far_from_what_is_limited_the_projection_is_untouched) {
  for (int row = 0; row < 3; row++) {
    variant("row %d", row);
    Host *host =
        host_new((Setup){.domain = {.dimension = dimension, .trees = {8}}, .level = 5 - dimension});
    const Element element = Q(1 + row / 2);
    Field *plain = add_tight(host, element);
    plain->formula = wave_and_cliff;
    for (int f = 0; f < 2; f++) {
      Field *field = add_tight(host, element);
      field->formula = f ? its_rest : wave_and_cliff;
      field->settings.group = "pair";
      field->settings.bounds_at = row == 2 ? OCTKEEP_AT_EVERYWHERE : 0;
      field->settings.admissible.evaluate = row == 1 ? product_below : NULL;
      if (row != 1) bound(field, 0, 1);
    }
    transfer(host, coarsen_all);
    double changes[2] = {0, 0};
    for (int dof = 0; dof < plain->new.space->count; dof++) {
      double *change = &changes[plain->new.space->points[dof].x[0] > 6.5];
      *change = fmax(*change, fabs(plain->new.values[dof] - plain[1].new.values[dof]));
    }
    EXPECT_ABOVE("change at the cliff", changes[0], 1e-3);
    EXPECT_BELOW("change far away", changes[1], 1e-12);
  }
}

TEST(bounds_and_groups_keep_moments_too) {
  for (int row = 0; row < (dimension == 2 ? 12 : 2); row++) {
    variant("row %d", row);
    const size_t mark = scratch_mark();
    Setup setup = small_setup(dimension, row);
    setup.domain.geometry = row % 2 ? CURVED : BOX;
    setup.level++;
    Host *host = rough_host(setup);
    Field *phases = add_phases(host, Q(1 + row / 2 % 2), 3, 0.05);
    if (row % 6 == 0) ungroup(phases, 3);
    for (int f = 0; f < 3; f++) phases[f].settings.moments = OCTKEEP_MOMENTS_FIRST;
    phases->settings.bounds_at = row % 4 == 3 ? OCTKEEP_AT_EVERYWHERE : 0;
    transfer(host, adapt_randomly);
    EXPECT_ABOVE(
        "room",
        least_state(phases, 3, room_in_unit_range, row % 4 == 3 ? BETWEEN_NODES : AT_FREE_NODES),
        -1e-14);
    if (row % 6) EXPECT_BELOW("error of the sum", error_of_sum(phases, 3), 1e-14);
    for (int f = 0; f < 3; f++) {
      EXPECT_MASS(&phases[f]);
      for (int a = 0; a < dimension; a++)
        EXPECT_BELOW("drift of a moment", moment_drift(&phases[f], coordinates[a], 1), ROUND_OFF);
    }
    scratch_release(mark);
  }
}

static double quarter(const double x[3]) { return 0.25 + 0 * x[0]; }
static double three_quarters(const double x[3]) { return 0.75 + 0 * x[0]; }

TEST(the_fields_of_a_group_may_have_their_own_dirichlet_values) {
  Host *host = rough_host(small_setup(dimension, 1));
  Field *phases = add_phases(host, Q(1), 2, 0.02);
  phases[0].element.dirichlet = quarter;
  phases[1].element.dirichlet = three_quarters;
  transfer(host, adapt_randomly);
  EXPECT_BELOW("error of the sum", error_of_sum(phases, 2), 1e-14);
  for (int f = 0; f < 2; f++) EXPECT_MASS(&phases[f]);
}

static void coarsen_and_split(Host *host) {
  partition(host, EVEN);
  coarsen(host, (Marks){.region = {.high = {0.5}}});
  refine(host, (Marks){.region = {{0.75}, {1}}});
  balance(host);
  partition(host, EVEN);
}

static Field *limited_on(int dimension, int row, const MPI_Comm *comm) {
  Host *host =
      host_new((Setup){.domain.dimension = dimension, .level = 6 - dimension, .comm = comm});
  const Element element = Q(1 + row / 2);
  Field *fields = row % 2 ? add_gas(host, element, 0.04) : add_phases(host, element, 3, 0.04);
  fields->settings.bounds_at = OCTKEEP_AT_EVERYWHERE;
  fields->settings.rtol = TIGHT;
  transfer(host, coarsen_and_split);
  return fields;
}

TEST(the_result_hardly_depends_on_the_number_of_ranks) {
  const MPI_Comm self = MPI_COMM_SELF;
  for (int row = 0; row < (dimension == 2 ? 4 : 2); row++) {
    variant("row %d", row);
    const Field *shared = limited_on(dimension, row, NULL);
    const Field *alone = limited_on(dimension, row, &self);
    for (int f = 0; f < 3; f++)
      EXPECT_BELOW(row == 0 ? "difference" : "difference after mixing",
                   difference(shared[f].new, alone[f].new), row == 0 ? 1e-11 : 1e-3);
  }
}

TEST(a_group_whose_fields_differ_is_refused_by_name) {
  static const char *const words[] = {"space", "space", "space", "schemes", "weights", "moments"};
  for (int row = 0; row < COUNT(words); row++) {
    variant("row %d", row);
    Host *host = rough_host(small_setup(dimension, row));
    Field *odd = add_phases(host, Q(1), 2, 0.1) + 1;
    if (row < 2) odd->element = row ? DGQ(1, 0) : Q(2);
    if (row == 2) odd->element.dirichlet = quarter;
    if (row == 3) odd->settings.scheme = OCTKEEP_SCHEME_LOCAL;
    if (row == 4) weigh_by_radius(odd);
    if (row == 5) odd->settings.moments = OCTKEEP_MOMENTS_FIRST;
    const octkeep_status status = attempt(host, adapt_randomly);
    EXPECT_REFUSAL(host->context, status, OCTKEEP_ERROR_UNSUPPORTED, "group phases");
    EXPECT_REFUSAL(host->context, status, OCTKEEP_ERROR_UNSUPPORTED, words[row]);
  }
}

/* The pressure, plus *user. */
static double offset_pressure(void *user, const double *state) {
  return pressure(state) + *(double *)user;
}

TEST(a_function_that_gives_nan_or_refuses_the_mean_is_an_error_and_nothing_is_lost) {
  for (int row = 0; row < 8; row++) {
    variant("row %d", row);
    Setup setup = small_setup(dimension, row);
    setup.general = row >= 4;
    Host *host = rough_host(setup);
    Field *gas = add_gas(host, row / 2 % 2 ? DGQ(1, 0) : Q(1), 0.05);
    double offset = row % 2 ? -1 : is_culprit() ? NAN : 0;
    gas->settings.admissible = (octkeep_admissible){offset_pressure, &offset};
    const octkeep_status status = attempt(host, coarsen_and_split);
    EXPECT_REFUSAL(host->context, status,
                   row % 2 ? OCTKEEP_ERROR_INFEASIBLE : OCTKEEP_ERROR_ARGUMENT,
                   row % 2 ? "admissible masses" : "admissible nan");
    offset = 0;
    finish_and_collect(host);
    EXPECT_ABOVE("pressure", least_state(gas, 3, pressure_of, AT_NODES), -1e-14);
    for (int f = 0; f < 3; f++) EXPECT_MASS(&gas[f]);
  }
}
