/* Weights that change in the transfer: cells whose children do not tile them, and densities. A
 * constant must stay one, and a smooth field must be as good as injection leaves it. */
#define SUITE "uniform"

#include "host/judge.h"

static double warm(const double x[3]) { return 1600 + 0 * x[0]; }
static double drop(const double x[3]) { return 1 + 999 * step(x); }

/* The relative distance of a field from `value`. A DGP field is judged by its coefficients. */
static double distance_from(const Field *field, double value) {
  const Solution u = field->new;
  double worst = 0;
  for (int cell = 0; cell < u.space->mesh->count; cell++) {
    const int *dofs = space_cell(u.space, cell);
    for (int i = 0; i < u.space->slots; i++) {
      const double expected = u.space->basis.legendre && i > 0 ? 0 : value;
      if (dofs[i] >= 0) worst = fmax(worst, fabs(u.values[dofs[i]] - expected));
    }
  }
  return worst / value;
}

static Field *add_uniform(Host *host, Element element) {
  Field *field = host_add(host, element, warm);
  const Solution u = first_values(host, field);
  for (int cell = 0; u.space->basis.legendre && cell < u.space->mesh->count; cell++) {
    const int *dofs = space_cell(u.space, cell);
    for (int i = 0; i < u.space->slots; i++) {
      if (dofs[i] >= 0) u.values[dofs[i]] = i ? 0 : 1600;
    }
  }
  return field;
}

/* The one constant that has the old mass. */
static double expected_constant(const Field *field) {
  Measure before = field->measure;
  Measure after = field->measure;
  if (field->density) before.density = field->density->old, after.density = field->density->new;
  const Solution one = interpolate(space_new(field->new.space->mesh, DGQ(0, 0)), warm, 0);
  return (double)(1600 * integral(field->old, before) / integral(one, after));
}

static Element random_element(int dimension, uint64_t seed, int draw) {
  const int degree = 1 + pick(seed, draw, dimension == 2 ? 3 : 2);
  const int kind = pick(seed, draw + 1, 5);
  return kind < 3 ? Q(degree) : kind == 3 ? DGQ(degree - 1, 0) : DGP(degree);
}

static void choose_features(Field *field, uint64_t seed, bool fixed_volume) {
  const bool continuous = field->element.element == OCTKEEP_ELEMENT_Q;
  const int bounds = pick(seed, 20, 4);
  field->settings.rtol = pick(seed, 21, 2) ? 1e-2 : 0;
  if (bounds == 1) field->settings.bounds = OCTKEEP_BOUNDS_AUTO;
  if (bounds == 2) bound(field, 0, INFINITY);
  if (pick(seed, 22, 3) == 0 && (fixed_volume || !continuous)) {
    field->settings.scheme = OCTKEEP_SCHEME_LOCAL;
  } else if (continuous && fixed_volume && !field->density && pick(seed, 23, 3) == 0) {
    field->settings.moments = OCTKEEP_MOMENTS_FIRST;
    field->settings.bounds = OCTKEEP_BOUNDS_NONE;
  }
}

TEST(random_meshes_weights_elements_and_schemes_keep_a_constant_and_its_mass) {
  static const Geometry geometries[] = {GRADED, WAVY, ANNULUS, BOX, CURVED};
  const char *asked = getenv("CHECK_SEEDS");
  const long seeds = asked ? strtol(asked, NULL, 10) : 90 - 25 * dimension;
  for (int seed = 0; seed < seeds; seed++) {
    const size_t mark = scratch_mark();
    Setup setup = small_setup(dimension, seed);
    setup.domain.geometry = geometries[seed % COUNT(geometries)];
    setup.domain.shape_degree = setup.domain.geometry == BOX ? 0 : 1 + pick(seed, 0, 4 - dimension);
    /* Only then do the cells on either side of a hanging face agree on where it lies. */
    const bool fixed_volume = setup.domain.geometry == BOX || setup.domain.geometry == CURVED;
    Host *host = rough_host(setup);
    Field *field = add_uniform(host, random_element(dimension, seed, 1));
    if (fixed_volume || pick(seed, 3, 3) == 0) {
      Field *density = host_add(host, pick(seed, 4, 2) ? Q(1 + pick(seed, 5, 2)) : DGQ(0, 0), drop);
      density->settings.scheme = pick(seed, 6, 2) ? OCTKEEP_SCHEME_LOCAL : 0;
      bound(density, 0.5, INFINITY);
      weigh_by_field(field, density);
    } else if (pick(seed, 7, 3) == 0) {
      weigh_by_radius(field);
    }
    choose_features(field, seed, fixed_volume || setup.domain.geometry == GRADED);
    variant("seed %d: element %d of degree %d, geometry %d", seed, field->element.element,
            field->element.degree, (int)setup.domain.geometry);
    for (int round = 0; round < 2; round++) {
      transfer(host, adapt_randomly);
      EXPECT_MASS(field);
      EXPECT_BELOW("distance from a constant", distance_from(field, expected_constant(field)),
                   1e-14);
    }
    scratch_release(mark);
  }
}

TEST(a_smooth_field_is_about_as_accurate_as_under_injection) {
  static const Geometry geometries[] = {GRADED, WAVY, ANNULUS, BOX};
  const Element elements[] = {Q(1), Q(2), DGQ(0, 0), DGQ(1, 0)};
  for (int row = 0; row < COUNT(geometries) * COUNT(elements); row++) {
    variant("geometry %d, element %d", row / COUNT(elements), row % COUNT(elements));
    Setup setup = small_setup(dimension, row);
    setup.domain.geometry = geometries[row / COUNT(elements)];
    setup.domain.trees[0] = 1;
    setup.level++;
    const size_t mark = scratch_mark();
    Host *host = rough_host(setup);
    for (int f = 0; f < 3; f++) {
      host_add(host, elements[row % COUNT(elements)], smooth)->settings.scheme = 1 + f;
    }
    if (setup.domain.geometry == BOX) {
      Field *density = host_add(host, Q(1), drop);
      bound(density, 1, INFINITY);
      for (int f = 0; f < 3; f++) weigh_by_field(&host->fields[f], density);
    }
    transfer(host, adapt_randomly);
    const Real injections = l2_error(host->fields[1].new, smooth);
    for (int f = 0; f < 3; f += 2) {
      const Field *field = &host->fields[f];
      const Real forced = field->density ? forced_shift(field) : 0;
      /* The drop's rim, which takes the momentum, has a tenth of the mass or more. */
      EXPECT_BELOW("error over injection's",
                   l2_error(field->new, smooth) / (injections + 10 * forced), 1.3);
      EXPECT_MASS(&host->fields[f]);
    }
    scratch_release(mark);
  }
}

static double cloud(const double x[3]) { return 1e-9 + (x[0] < 0.4 ? 1 + x[1] : 0); }

static void split_the_near_end(Host *host) {
  refine(host, (Marks){.region = {.high = {0.5}}});
  balance(host);
}

TEST(a_thin_background_far_away_stays_thin_and_positive) {
  for (int row = 0; row < 4; row++) {
    variant("row %d", row);
    const Domain domain = {dimension, .trees = {12}, .geometry = row % 2 ? ANNULUS : GRADED};
    Host *host = host_new((Setup){.domain = domain, .level = 2});
    Field *field = host_add(host, row / 2 ? DGQ(1, 0) : Q(1), NULL);
    const Solution start = first_values(host, field);
    for (int dof = 0; dof < start.space->count; dof++) {
      const Point at = start.space->points[dof];
      start.values[dof] = cloud((double[]){(double)at.x[0], (double)at.x[1], 0});
    }
    transfer(host, split_the_near_end);
    EXPECT_MASS(field);
    const double factor =
        (double)(integral(field->old, PLAIN) / integral(projection_of(field), PLAIN) - 1);
    EXPECT_BELOW("the factor less one", fabs(factor), 0.02);
    for (int dof = 0; dof < field->new.space->count; dof++) {
      if (field->new.space->points[dof].x[0] < 8) continue;
      EXPECT_BELOW("relative change far away", fabs(field->new.values[dof] / 1e-9 - 1 - factor),
                   1e-6);
    }
  }
}

static void split_both_ends(Host *host) {
  refine(host, (Marks){.region = {.high = {0.5}}});
  refine(host, (Marks){.region = {{7.5}, {8}}});
  balance(host);
}

/* The annulus grows where its cells split, and by more at its outer end. */
TEST(under_the_local_scheme_each_patch_follows_its_own_volume) {
  Host *host =
      host_new((Setup){.domain = {dimension, .trees = {8}, .geometry = ANNULUS}, .level = 2});
  Field *field = host_add(host, Q(1), warm);
  field->settings.scheme = OCTKEEP_SCHEME_LOCAL;
  transfer(host, split_both_ends);
  const Solution u = field->new;
  double levels[2] = {0, 0};
  for (int dof = 0; dof < u.space->count; dof++) {
    const Real x = u.space->points[dof].x[0];
    if (x > 2 && x < 6) EXPECT(u.values[dof] == 1600);
    if (u.values[dof] == 1600) continue;
    if (levels[x > 4] == 0) levels[x > 4] = u.values[dof];
    EXPECT_BELOW("spread within a patch", fabs(u.values[dof] / levels[x > 4] - 1), 1e-13);
  }
  for (int half = 0; half < 2; half++) {
    field->measure.region = (Region){{4.0 * half}, {4.0 * half + 4}};
    EXPECT_MASS(field);
    EXPECT_ABOVE("change of a patch", fabs(levels[half] / 1600 - 1), 1e-5);
  }
}

TEST(the_report_gives_the_displaced_mass) {
  Setup setup = small_setup(dimension, 0);
  setup.domain.geometry = ANNULUS;
  Host *host = rough_host(setup);
  const Field *flat = host_add(host, Q(1), warm);
  transfer(host, adapt_randomly);
  const Real lost =
      integral(flat->old, PLAIN) - integral(inject(flat->old, flat->new.space), PLAIN);
  EXPECT_BELOW("error", fabsl(report_of(host, 0).displaced_mass / lost - 1), 1e-9);
}

static double zero(const double x[3]) { return 0 * x[0]; }

TEST(the_report_gives_what_the_last_repair_put_back) {
  Host *host = rough_host(small_setup(dimension, 0));
  const Field *tight = add_tight(host, Q(1));
  host_add(host, Q(1), NULL)->settings.rtol = 0.1;
  const Field *walled = add_tight(host, (Element){.degree = 1, .dirichlet = zero});
  transfer(host, adapt_randomly);
  EXPECT_BELOW("repair after a tight solve",
               report_of(host, 0).restored_mass / absolute_integral(tight->old, PLAIN), 1e-13);
  EXPECT_ABOVE("repair after a loose one", report_of(host, 1).restored_mass, 1e-8);
  EXPECT_ABOVE("repair beside a wall",
               report_of(host, 2).restored_mass / absolute_integral(walled->old, PLAIN), 1e-5);
}
