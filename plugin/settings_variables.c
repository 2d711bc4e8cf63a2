#include "settings_variables.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#define STRING(value) #value
#define STRING_OF(macro) STRING(macro)

/* Lists end with a NULL word. A value is shown as its first word. */
typedef struct {
  const char *word;
  int32_t value;
} Choice;

static const Choice schemes[] = {{"conservative", OCTKEEP_SCHEME_CONSERVATIVE},
                                 {"injection", OCTKEEP_SCHEME_INJECTION},
                                 {"local", OCTKEEP_SCHEME_LOCAL},
                                 {NULL, 0}};
static const Choice bounds[] = {
    {"none", OCTKEEP_BOUNDS_NONE}, {"auto", OCTKEEP_BOUNDS_AUTO}, {NULL, 0}};
static const Choice places[] = {
    {"nodes", OCTKEEP_AT_NODES}, {"everywhere", OCTKEEP_AT_EVERYWHERE}, {NULL, 0}};
static const Choice fates[] = {{"keep", OCTKEEP_DISPLACED_KEEP},
                               {"leave", OCTKEEP_DISPLACED_LEAVE},
                               {"default", OCTKEEP_DISPLACED_DEFAULT},
                               {NULL, 0}};
static const Choice kernels[] = {{"auto", KERNEL_AUTO},           {"avx512", KERNEL_AVX512},
                                 {"avx2", KERNEL_AVX2},           {"baseline", KERNEL_BASELINE},
                                 {"reference", KERNEL_REFERENCE}, {NULL, 0}};
static const Choice solvers[] = {
    {"auto", SOLVER_AUTO}, {"aztecoo", SOLVER_AZTECOO}, {"belos", SOLVER_BELOS}, {NULL, 0}};
static const Choice switches[] = {{"on", 1},     {"off", 0},     {"1", 1},    {"0", 0},
                                  {"yes", 1},    {"no", 0},      {"true", 1}, {"false", 0},
                                  {".true.", 1}, {".false.", 0}, {NULL, 0}};

static bool read_choice(Text text, const Choice *choice, int32_t *value) {
  while (choice->word && !text_is(text, choice->word)) ++choice;
  *value = choice->value;
  return choice->word != NULL;
}

static Phrase show_choice(const Choice *choice, int32_t value) {
  Phrase phrase;
  while (choice->word && choice->value != value) ++choice;
  snprintf(phrase.string, sizeof phrase.string, "%s", choice->word ? choice->word : "?");
  return phrase;
}

static bool read_scheme(Text text, Settings *s) { return read_choice(text, schemes, &s->scheme); }
static Phrase show_scheme(const Settings *s) { return show_choice(schemes, s->scheme); }

static bool read_rtol(Text text, Settings *s) {
  return text_to_real(text, &s->rtol) && s->rtol >= MIN_RTOL && s->rtol < 1;
}
static Phrase show_rtol(const Settings *s) { return text_of_real(s->rtol); }

static bool read_iterations(Text text, Settings *s) {
  return text_to_count(text, 1, MAX_ITERATIONS, &s->max_iterations);
}
static Phrase show_iterations(const Settings *s) { return text_of_real(s->max_iterations); }

static bool read_layers(Text text, Settings *s) {
  return text_to_count(text, MIN_LAYERS, MAX_LAYERS, &s->layers);
}
static Phrase show_layers(const Settings *s) { return text_of_real(s->layers); }

/* An empty end keeps its default, which is infinite. */
static bool read_end(const char *start, const char *end, double *value) {
  const Text text = text_trim(start, (size_t)(end - start));
  return text.length == 0 || text_to_real(text, value);
}

static bool read_bounds(Text text, Settings *s) {
  const char *colon = memchr(text.start, ':', text.length);
  if (!colon) return read_choice(text, bounds, &s->bounds);
  if (!read_end(text.start, colon, &s->lower)) return false;
  if (!read_end(colon + 1, text.start + text.length, &s->upper)) return false;
  s->bounds = isinf(s->lower) && isinf(s->upper) ? OCTKEEP_BOUNDS_NONE : OCTKEEP_BOUNDS_GIVEN;
  return s->lower <= s->upper && s->lower < HUGE_VAL && s->upper > -HUGE_VAL;
}

static Phrase show_bounds(const Settings *s) {
  if (s->bounds != OCTKEEP_BOUNDS_GIVEN) return show_choice(bounds, s->bounds);
  Phrase phrase;
  const Phrase lower = text_of_real(s->lower), upper = text_of_real(s->upper);
  snprintf(phrase.string, sizeof phrase.string, "%.32s:%.32s", lower.string, upper.string);
  return phrase;
}

static bool read_bounds_at(Text text, Settings *s) {
  return read_choice(text, places, &s->bounds_at);
}
static Phrase show_bounds_at(const Settings *s) { return show_choice(places, s->bounds_at); }

static bool read_displaced(Text text, Settings *s) {
  return read_choice(text, fates, &s->displaced_mass);
}
static Phrase show_displaced(const Settings *s) { return show_choice(fates, s->displaced_mass); }

static bool read_mapping(Text text, Settings *s) {
  return text_to_count(text, 0, OCTKEEP_MAX_DEGREE, &s->mapping_degree);
}
static Phrase show_mapping(const Settings *s) { return text_of_real(s->mapping_degree); }

static bool read_kernel(Text text, Settings *s) {
  int32_t value;
  const bool known = read_choice(text, kernels, &value);
  s->kernel = (KernelChoice)value;
  return known;
}
static Phrase show_kernel(const Settings *s) { return show_choice(kernels, (int32_t)s->kernel); }

static bool read_solver(Text text, Settings *s) {
  int32_t value;
  const bool known = read_choice(text, solvers, &value);
  s->solver = (SolverChoice)value;
  return known;
}
static Phrase show_solver(const Settings *s) { return show_choice(solvers, (int32_t)s->solver); }

static bool read_reserve(Text text, Settings *s) {
  return text_to_count(text, 0, MAX_RESERVE_MB, &s->reserve_mb);
}
static Phrase show_reserve(const Settings *s) { return text_of_real(s->reserve_mb); }

static bool read_switch(Text text, bool *on) {
  int32_t value;
  const bool known = read_choice(text, switches, &value);
  *on = value != 0;
  return known;
}

static bool read_log(Text text, Settings *s) { return read_switch(text, &s->log); }
static Phrase show_log(const Settings *s) { return show_choice(switches, s->log); }

static bool read_warnings(Text text, Settings *s) { return read_switch(text, &s->warnings); }
static Phrase show_warnings(const Settings *s) { return show_choice(switches, s->warnings); }

#define ON_OR_OFF "on or off (also 1 or 0, yes or no, true or false)"

const Variable settings_variables[] = {
    {"OCTKEEP_SCHEME", "conservative, injection or local", read_scheme, show_scheme},
    {"OCTKEEP_RTOL", "a number from " STRING_OF(MIN_RTOL) " to below 1, as in 1.5e-8", read_rtol,
     show_rtol},
    {"OCTKEEP_MAX_ITERATIONS", "a whole number from 1 to " STRING_OF(MAX_ITERATIONS) ", as in 2000",
     read_iterations, show_iterations},
    {"OCTKEEP_LAYERS", "a whole number from " STRING_OF(MIN_LAYERS) " to " STRING_OF(MAX_LAYERS),
     read_layers, show_layers},
    {"OCTKEEP_BOUNDS",
     "none, auto, or LO:HI with LO <= HI, as in 0:1.5; either end may be left out", read_bounds,
     show_bounds},
    {"OCTKEEP_BOUNDS_AT", "nodes or everywhere", read_bounds_at, show_bounds_at},
    {"OCTKEEP_DISPLACED_MASS", "keep or leave", read_displaced, show_displaced},
    {"OCTKEEP_MAPPING_DEGREE",
     "the N of your MappingQ(N), from 1 to " STRING_OF(OCTKEEP_MAX_DEGREE), read_mapping,
     show_mapping},
    {"OCTKEEP_KERNEL", "auto, avx512, avx2, baseline or reference", read_kernel, show_kernel},
    {"OCTKEEP_SOLVER", "auto, aztecoo or belos", read_solver, show_solver},
    {"OCTKEEP_RESERVE_MB",
     "a whole number of megabytes from 0 to " STRING_OF(MAX_RESERVE_MB) ", with no unit, as in 256",
     read_reserve, show_reserve},
    {"OCTKEEP_LOG", ON_OR_OFF, read_log, show_log},
    {"OCTKEEP_WARNINGS", ON_OR_OFF, read_warnings, show_warnings},
    {"OCTKEEP_PLUGIN", NULL, NULL, NULL},
    {NULL, NULL, NULL, NULL}};
