#include "judge.h"

#include <stdio.h>
#include <strings.h>

double smooth(const double x[3]) {
  return 2 + sin(2.1 * x[0] + 0.3) * cos(1.7 * x[1] - 1.3 * x[2]);
}

double ragged(const double x[3]) { return 2 + sin(91 * x[0] + 57 * x[1] * (1 + x[0]) + 73 * x[2]); }

double step(const double x[3]) { return hypot(hypot(x[0] - 0.45, x[1] - 0.4), x[2] / 1.5) < 0.37; }

double radius(const double x[3]) { return 2 * (double)PI * fabs(x[0]); }

static double x_of(const double x[3]) { return x[0]; }
static double y_of(const double x[3]) { return x[1]; }
static double z_of(const double x[3]) { return x[2]; }
const Formula coordinates[3] = {x_of, y_of, z_of};

static double evaluate(void *user, const double x[3]) { return (*(Formula *)user)(x); }

octkeep_function function_of(Formula formula, int degree) {
  Formula *kept = NEW(Formula, 1);
  *kept = formula;
  return (octkeep_function){.evaluate = evaluate, .user = (void *)kept, .degree = degree};
}

void weigh_by_radius(Field *field) {
  field->settings.weight = function_of(radius, 1);
  field->measure.weight = radius;
  field->measure.degree = 1;
}

void weigh_by_field(Field *field, Field *density) {
  density->settings.name = field->settings.weight_field = "density";
  field->density = density;
}

void bound(Field *field, double lower, double upper) {
  field->settings.bounds = OCTKEEP_BOUNDS_GIVEN;
  field->settings.lower = lower;
  field->settings.upper = upper;
}

Setup small_setup(int dimension, int row) {
  return (Setup){.domain = {.dimension = dimension, .trees = {2, 1}, .rotation = row + 1},
                 .level = 4 - dimension,
                 .seed = row,
                 .way = (Way)(row % WAY_COUNT),
                 .numbering = (Numbering)(row % NUMBERING_COUNT)};
}

Field *add_tight(Host *host, Element element) {
  Field *field = host_add(host, element, NULL);
  field->settings.rtol = TIGHT;
  return field;
}

static bool processor_has(const char *kernel) {
#ifdef __x86_64__
  if (strcmp(kernel, "avx512") == 0) return __builtin_cpu_supports("avx512f");
  if (strcmp(kernel, "avx2") == 0) return __builtin_cpu_supports("avx2");
#endif
  return strncmp(kernel, "avx", 3) != 0;
}

const char *use_kernel(int index) {
  static const char *const kernels[KERNEL_COUNT] = {"reference", "baseline", "avx2", "avx512",
                                                    "auto"};
  const char *kernel = processor_has(kernels[index]) ? kernels[index] : "auto";
  setenv("OCTKEEP_KERNEL", kernel, 1);
  return kernel;
}

Solution first_values(Host *host, Field *field) {
  describe_old(host);
  field->new = field->old;
  return field->old;
}

static Measure measure_of(const Field *field, bool old) {
  Measure measure = field->measure;
  if (field->density) measure.density = old ? field->density->old : field->density->new;
  return measure;
}

Real moment_drift(const Field *field, Formula factor, int degree) {
  Measure before = measure_of(field, true);
  Measure after = measure_of(field, false);
  before.factor = after.factor = factor;
  before.degree = after.degree += degree;
  return fabsl(integral(field->new, after) - integral(field->old, before)) /
         absolute_integral(field->old, before);
}

Real drift(const Field *field) { return moment_drift(field, NULL, 0); }

Solution projection_of(const Field *field) {
  return project(field->old, field->new.space, measure_of(field, false));
}

Real projection_error(const Field *field) { return difference(field->new, projection_of(field)); }

static Real distance(Solution u, Solution other, Measure measure) {
  const Solution change = solution_new(u.space);
  Real *load = NEW(Real, u.space->count);
  for (int dof = 0; dof < u.space->count; dof++)
    change.values[dof] = u.values[dof] - other.values[dof];
  add_load(change, measure, u.space, 1, load);
  Real sum = 0;
  for (int dof = 0; dof < u.space->count; dof++) sum += load[dof] * change.values[dof];
  return sqrtl(sum);
}

Real share_of_injections_error(const Field *field) {
  const Solution exact = projection_of(field);
  const Measure measure = measure_of(field, false);
  return distance(field->new, exact, measure) /
         distance(inject(field->old, field->new.space), exact, measure);
}

static double unity(const double x[3]) { return 1 + 0 * x[0]; }

Real forced_shift(const Field *field) {
  const Measure measure = measure_of(field, false);
  const Solution one = interpolate(space_new(field->new.space->mesh, DGQ(0, 0)), unity, 0);
  return fabsl(integral(field->old, measure_of(field, true)) -
               integral(projection_of(field), measure)) /
         integral(one, measure);
}

Real stray_of(const Field *field) {
  return stray(field->old, measure_of(field, true), field->new, measure_of(field, false));
}

Real injection_error(const Field *field) {
  return difference(field->new, inject(field->old, field->new.space));
}

Real overshoot(const Field *field, double lower, double upper) {
  const bool free_only = field->element.degree > 1;
  return fmax(0,
              fmax(lower - lowest(field->new, free_only), highest(field->new, free_only) - upper));
}

static bool mentions(const char *message, const char *word, size_t length) {
  for (; *message; message++) {
    if (strncasecmp(message, word, length) == 0) return true;
  }
  return false;
}

static bool has_words(const char *message, const char *words) {
  for (bool found = false; *words;) {
    const size_t length = strcspn(words, " |");
    found = found || mentions(message, words, length);
    words += length;
    if (*words != '|') {
      if (!found) return false;
      found = false;
    }
    if (*words) words++;
  }
  return true;
}

void expect_refusal(const octkeep_context *context, octkeep_status status, octkeep_status expected,
                    const char *words, const char *file, int line) {
  const char *message = api->message(context);
  char text[768];
  (void)snprintf(text, sizeof text, "wanted status %d with \"%s\" on every rank, and got %d: %s",
                 (int)expected, words, (int)status, message);
  uint64_t hash = status;
  for (const char *letter = message; *letter; letter++) hash = mix(hash, (unsigned char)*letter);
  uint64_t first = hash;
  MPI_Bcast(&first, 1, MPI_UINT64_T, 0, MPI_COMM_WORLD);
  expect_true(status == expected && hash == first && message[0] && has_words(message, words), text,
              file, line);
}

bool is_culprit(void) { return world_rank() == world_size() - 1; }

static double corner(const double x[3]) { return x[0] * x[0] * x[1]; }

void add_every_feature(Host *host) {
  Field *density = host_add(host, Q(1), ragged);
  density->settings.bounds = OCTKEEP_BOUNDS_AUTO;
  weigh_by_field(host_add(host, Q(1), NULL), density);
  Field *local = host_add(host, (Element){.degree = 1, .dirichlet = smooth}, ragged);
  local->settings.scheme = OCTKEEP_SCHEME_LOCAL;
  bound(local, 1, INFINITY);
  Field *moments = host_add(host, (Element){.degree = 1, .ties = 2}, NULL);
  octkeep_function *invariant = NEW(octkeep_function, 1);
  *invariant = function_of(corner, 0);
  moments->settings.moments = OCTKEEP_MOMENTS_FIRST;
  moments->settings.invariants = invariant;
  moments->settings.invariant_count = 1;
  weigh_by_radius(moments);
  host_add(host, DGQ(1, 0), ragged)->settings.bounds = OCTKEEP_BOUNDS_AUTO;
  for (int f = 0; f < host->field_count; f++) host->fields[f].settings.rtol = 0.1;
}
