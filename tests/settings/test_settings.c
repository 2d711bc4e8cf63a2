/* The parser alone. Expected numbers are the compiler's reading of the same literals. */
#include <check.h>
#include <fenv.h>
#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "settings.h"

#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))

static char message[512];

static bool read_one(const char *entry, Settings *settings) {
  char *environment[] = {"HOME=/", (char *)entry, NULL};
  return settings_read(environment, settings, message, sizeof message);
}

static Settings must_read(const char *entry) {
  Settings settings;
  ck_assert_msg(read_one(entry, &settings), "%s: %s", entry, message);
  return settings;
}

static bool equal(Settings a, Settings b) {
  return a.scheme == b.scheme && a.max_iterations == b.max_iterations && a.rtol == b.rtol &&
         a.layers == b.layers && a.bounds == b.bounds && a.lower == b.lower && a.upper == b.upper &&
         a.kernel == b.kernel && a.solver == b.solver && a.reserve_mb == b.reserve_mb &&
         a.log == b.log && a.bounds_at == b.bounds_at && a.displaced_mass == b.displaced_mass &&
         a.mapping_degree == b.mapping_degree && a.warnings == b.warnings;
}

static void assert_mentions(const char *part) {
  ck_assert_msg(strstr(message, part), "no %s in: %s", part, message);
}

START_TEST(an_empty_environment_gives_the_documented_defaults) {
  const Settings documented = {OCTKEEP_SCHEME_CONSERVATIVE,
                               1000,
                               1e-6,
                               4,
                               OCTKEEP_BOUNDS_NONE,
                               -HUGE_VAL,
                               HUGE_VAL,
                               OCTKEEP_AT_NODES,
                               OCTKEEP_DISPLACED_DEFAULT,
                               0,
                               KERNEL_AUTO,
                               SOLVER_AUTO,
                               128,
                               false,
                               true};
  Settings settings;
  ck_assert(equal(must_read(NULL), documented));
  ck_assert(settings_read(NULL, &settings, message, sizeof message)); /* as after clearenv */
  ck_assert(equal(settings, documented));
}
END_TEST

START_TEST(clean_values_are_read) {
  ck_assert(must_read("OCTKEEP_SCHEME=injection").scheme == OCTKEEP_SCHEME_INJECTION);
  ck_assert(must_read("OCTKEEP_SCHEME=local").scheme == OCTKEEP_SCHEME_LOCAL);
  ck_assert(must_read("OCTKEEP_RTOL=1.5e-8").rtol == 1.5e-8);
  ck_assert(must_read("OCTKEEP_RTOL=1e-15").rtol == 1e-15);
  ck_assert(must_read("OCTKEEP_RTOL=0.30000000000000004").rtol == 0.30000000000000004);
  ck_assert(must_read("OCTKEEP_MAX_ITERATIONS=1").max_iterations == 1);
  ck_assert(must_read("OCTKEEP_MAX_ITERATIONS=1000000").max_iterations == 1000000);
  ck_assert(must_read("OCTKEEP_LAYERS=2").layers == 2);
  ck_assert(must_read("OCTKEEP_LAYERS=64").layers == 64);
  ck_assert(must_read("OCTKEEP_BOUNDS=auto").bounds == OCTKEEP_BOUNDS_AUTO);
  ck_assert(must_read("OCTKEEP_KERNEL=avx512").kernel == KERNEL_AVX512);
  ck_assert(must_read("OCTKEEP_KERNEL=avx2").kernel == KERNEL_AVX2);
  ck_assert(must_read("OCTKEEP_KERNEL=baseline").kernel == KERNEL_BASELINE);
  ck_assert(must_read("OCTKEEP_KERNEL=reference").kernel == KERNEL_REFERENCE);
  ck_assert(must_read("OCTKEEP_SOLVER=aztecoo").solver == SOLVER_AZTECOO);
  ck_assert(must_read("OCTKEEP_SOLVER=belos").solver == SOLVER_BELOS);
  ck_assert(must_read("OCTKEEP_RESERVE_MB=0").reserve_mb == 0);
  ck_assert(must_read("OCTKEEP_RESERVE_MB=1e6").reserve_mb == 1000000);
  ck_assert(must_read("OCTKEEP_LOG=on").log);
  ck_assert(!must_read("OCTKEEP_WARNINGS=off").warnings);
  ck_assert(must_read("OCTKEEP_BOUNDS_AT=Everywhere").bounds_at == OCTKEEP_AT_EVERYWHERE);
  ck_assert(must_read("OCTKEEP_DISPLACED_MASS='Leave'\r").displaced_mass ==
            OCTKEEP_DISPLACED_LEAVE);
  ck_assert(must_read("OCTKEEP_DISPLACED_MASS=").displaced_mass == OCTKEEP_DISPLACED_DEFAULT);
  ck_assert(must_read("OCTKEEP_MAPPING_DEGREE= 4.0").mapping_degree == 4);
}
END_TEST

static const struct {
  const char *entry;
  double lower, upper;
} ranges[] = {{"OCTKEEP_BOUNDS=0:1", 0, 1},
              {"OCTKEEP_BOUNDS=-1.25:-1d-3", -1.25, -1e-3},
              {"OCTKEEP_BOUNDS=0:", 0, HUGE_VAL},
              {"OCTKEEP_BOUNDS=:2.5e299", -HUGE_VAL, 2.5e299},
              {"OCTKEEP_BOUNDS=1e-300:Inf", 1e-300, HUGE_VAL},
              {"OCTKEEP_BOUNDS=3:3", 3, 3}};

START_TEST(bounds_may_leave_either_end_open) {
  const Settings settings = must_read(ranges[_i].entry);
  ck_assert(settings.bounds == OCTKEEP_BOUNDS_GIVEN);
  ck_assert(settings.lower == ranges[_i].lower && settings.upper == ranges[_i].upper);
}
END_TEST

static const struct {
  const char *typed, *clean;
} spellings[] = {{"OCTKEEP_SCHEME=InJection", "OCTKEEP_SCHEME=injection"},
                 {"OCTKEEP_SCHEME= \tlocal ", "OCTKEEP_SCHEME=local"},
                 {"OCTKEEP_SCHEME=local\r", "OCTKEEP_SCHEME=local"},
                 {"OCTKEEP_SCHEME=\"local\"\r", "OCTKEEP_SCHEME=local"},
                 {"OCTKEEP_SCHEME=\"' local '\"", "OCTKEEP_SCHEME=local"},
                 {"OCTKEEP_SCHEME=Conservative", NULL},
                 {"OCTKEEP_SCHEME=", NULL},
                 {"OCTKEEP_RTOL=\r", NULL},
                 {"OCTKEEP_LAYERS=\"\"", NULL},
                 {"OCTKEEP_RTOL=1d-8", "OCTKEEP_RTOL=1e-8"},
                 {"OCTKEEP_RTOL=1.D-08", "OCTKEEP_RTOL=1e-8"},
                 {"OCTKEEP_RTOL='+.1E-7'", "OCTKEEP_RTOL=1e-8"},
                 {"OCTKEEP_RTOL=0.00000001", "OCTKEEP_RTOL=1e-8"},
                 {"OCTKEEP_MAX_ITERATIONS=2e3", "OCTKEEP_MAX_ITERATIONS=2000"},
                 {"OCTKEEP_MAX_ITERATIONS=2000.0", "OCTKEEP_MAX_ITERATIONS=2000"},
                 {"OCTKEEP_LAYERS=010", "OCTKEEP_LAYERS=10"},
                 {"OCTKEEP_BOUNDS=' -0.0 : 1.d0 '", "OCTKEEP_BOUNDS=0:1"},
                 {"OCTKEEP_BOUNDS=-Infinity:1", "OCTKEEP_BOUNDS=:1"},
                 {"OCTKEEP_BOUNDS=:", NULL},
                 {"OCTKEEP_BOUNDS=NONE", NULL},
                 {"OCTKEEP_KERNEL=AVX2", "OCTKEEP_KERNEL=avx2"},
                 {"OCTKEEP_SOLVER=AztecOO", "OCTKEEP_SOLVER=aztecoo"},
                 {"OCTKEEP_SOLVER= 'Belos'\r", "OCTKEEP_SOLVER=belos"},
                 {"OCTKEEP_SOLVER=Auto", NULL},
                 {"OCTKEEP_LOG=1", "OCTKEEP_LOG=on"},
                 {"OCTKEEP_LOG=Yes", "OCTKEEP_LOG=on"},
                 {"OCTKEEP_LOG=True", "OCTKEEP_LOG=on"},
                 {"OCTKEEP_LOG=.TRUE.", "OCTKEEP_LOG=on"},
                 {"OCTKEEP_LOG=0", NULL},
                 {"OCTKEEP_LOG=OFF", NULL},
                 {"OCTKEEP_LOG=no", NULL},
                 {"OCTKEEP_LOG=false", NULL},
                 {"OCTKEEP_LOG_FILE=on", NULL}};

START_TEST(a_typed_form_means_what_the_clean_one_does) {
  const Settings typed = must_read(spellings[_i].typed), clean = must_read(spellings[_i].clean);
  ck_assert_msg(equal(typed, clean), "%s", spellings[_i].typed);
  ck_assert(!settings_differ(&typed, &clean, 1, message, sizeof message));
}
END_TEST

static const struct {
  const char *name, *allowed, *values[20];
} refusals[] = {
    {"OCTKEEP_SCHEME", "conservative, injection or local", {"inject", "locals", "1", "'local"}},
    {"OCTKEEP_RTOL",
     "from 1e-15 to below 1",
     {"0", "1", "-1e-8", "9e-16", "nan", "inf", "1e", "e-8", ".", "1e-8x", "1e-8 # tight", "0x1p-8",
      "0..1", "1e-8.5", "1e-310", "1e-999", "1e999", "1e-99999999999999999999"}},
    {"OCTKEEP_MAX_ITERATIONS",
     "whole number from 1 to 1000000",
     {"0", "-5", "1000001", "2.5", "4294967297", "1e200", "1.000", "1,000", "1 000", "inf"}},
    {"OCTKEEP_DISPLACED_MASS", "keep or leave", {"on", "left", "keep,leave"}},
    {"OCTKEEP_LAYERS", "whole number from 2 to 64", {"1", "65", "four"}},
    {"OCTKEEP_BOUNDS",
     "none, auto, or LO:HI",
     {"1", "1:0", "0,1", "0:1:2", "nan:1", "inf:", ":-inf", "0:1e400", "[0:1]"}},
    {"OCTKEEP_BOUNDS_AT", "nodes or everywhere", {"all", "0:1"}},
    {"OCTKEEP_WARNINGS", "on or off", {"2", "quiet"}},
    {"OCTKEEP_KERNEL", "auto, avx512, avx2, baseline or reference", {"sse2"}},
    {"OCTKEEP_SOLVER", "auto, aztecoo or belos", {"aztec00", "cg", "belos,aztecoo"}},
    {"OCTKEEP_RESERVE_MB",
     "megabytes from 0 to 1000000, with no unit",
     {"-1", "1000001", "0.5", "256M", "1 GB", "off"}},
    {"OCTKEEP_LOG", "on or off", {"2", "log.txt", "%s%n"}}};

START_TEST(a_bad_value_gets_the_variable_the_value_and_what_is_allowed) {
  for (const char *const *value = refusals[_i].values; *value; ++value) {
    char text[128];
    Settings settings;
    snprintf(text, sizeof text, "%s=%s", refusals[_i].name, *value);
    feclearexcept(FE_ALL_EXCEPT);
    ck_assert_msg(!read_one(text, &settings), "%s was accepted", text);
    ck_assert_msg(!fetestexcept(FE_INVALID | FE_OVERFLOW | FE_UNDERFLOW), "%s would trap", text);
    snprintf(text, sizeof text, "%s=\"%s\" is not allowed", refusals[_i].name, *value);
    assert_mentions(text);
    assert_mentions(refusals[_i].allowed);
    ck_assert(equal(settings, must_read(NULL)));
  }
}
END_TEST

START_TEST(a_decimal_comma_is_named) {
  Settings settings;
  ck_assert(!read_one("OCTKEEP_RTOL=1,5e-8", &settings));
  assert_mentions("OCTKEEP_RTOL=\"1,5e-8\" has a decimal comma");
  ck_assert(!read_one("OCTKEEP_BOUNDS=0,1:0,9", &settings));
  assert_mentions("decimal comma");
}
END_TEST

START_TEST(invisible_and_look_alike_bytes_are_shown) {
  Settings settings;
  ck_assert(!read_one("OCTKEEP_RTOL=1e\u22128", &settings));
  assert_mentions("\"1e\\xE2\\x88\\x928\"");
  ck_assert(!read_one("OCTKEEP_SCHEME=lo\ncal", &settings));
  assert_mentions("\"lo\\x0Acal\"");
}
END_TEST

START_TEST(a_long_value_leaves_room_for_the_remedy) {
  char entry[5000] = "OCTKEEP_RTOL=0.";
  memset(entry + strlen(entry), '1', 4000);
  Settings settings;
  ck_assert(!read_one(entry, &settings));
  assert_mentions("111...\"");
  assert_mentions("as in 1.5e-8.");
}
END_TEST

static const struct {
  const char *entry, *difference;
} differences[] = {
    {"OCTKEEP_SCHEME=local", "OCTKEEP_SCHEME is conservative on rank 0 and local on rank 7"},
    {"OCTKEEP_RTOL=1.5e-8", "OCTKEEP_RTOL is 1e-06 on rank 0 and 1.5e-08 on rank 7"},
    {"OCTKEEP_RTOL=1.0000000000000002e-6", "and 1.0000000000000002e-06 on rank 7"},
    {"OCTKEEP_MAX_ITERATIONS=20", "OCTKEEP_MAX_ITERATIONS is 1000 on rank 0 and 20 on rank 7"},
    {"OCTKEEP_DISPLACED_MASS=leave",
     "OCTKEEP_DISPLACED_MASS is default on rank 0 and leave on rank 7"},
    {"OCTKEEP_LAYERS=3", "OCTKEEP_LAYERS is 4 on rank 0 and 3 on rank 7"},
    {"OCTKEEP_BOUNDS=0.5:", "OCTKEEP_BOUNDS is none on rank 0 and 0.5:inf on rank 7"},
    {"OCTKEEP_KERNEL=avx2", "OCTKEEP_KERNEL is auto on rank 0 and avx2 on rank 7"},
    {"OCTKEEP_SOLVER=belos", "OCTKEEP_SOLVER is auto on rank 0 and belos on rank 7"},
    {"OCTKEEP_RESERVE_MB=0", "OCTKEEP_RESERVE_MB is 128 on rank 0 and 0 on rank 7"},
    {"OCTKEEP_LOG=1", "OCTKEEP_LOG is off on rank 0 and on on rank 7"}};

START_TEST(a_difference_between_ranks_gets_both_values) {
  const Settings first = must_read(NULL), mine = must_read(differences[_i].entry);
  ck_assert(settings_differ(&first, &mine, 7, message, sizeof message));
  assert_mentions(differences[_i].difference);
  assert_mentions("mpirun -x");
}
END_TEST

static const struct {
  const char *entry, *refusal;
} names[] = {{"OCTKEEP_SHCEME=local", "\"OCTKEEP_SHCEME\" is not a setting"},
             {"OCTKEEP_SHCEME=local", "Did you mean OCTKEEP_SCHEME?"},
             {"OCTKEEP_TOL=1", "Did you mean OCTKEEP_RTOL?"},
             {"OCTKEEP_TOLERANCE=1", "Did you mean OCTKEEP_RTOL?"},
             {"OCTKEEP_MAXITER=1", "Did you mean OCTKEEP_MAX_ITERATIONS?"},
             {"OCTKEEP_ITERATIONS=1", "Did you mean OCTKEEP_MAX_ITERATIONS?"},
             {"OCTKEEP_BOUND=0:1", "Did you mean OCTKEEP_BOUNDS?"},
             {"OCTKEEP_MAPPING=4", "Did you mean OCTKEEP_MAPPING_DEGREE?"},
             {"octkeep_log=1", "Did you mean OCTKEEP_LOG?"},
             {"OCTKEP_BOUNDS=0:1", "Did you mean OCTKEEP_BOUNDS?"},
             {"OCTKEEP_LAYERS =3", "Did you mean OCTKEEP_LAYERS?"},
             {"\uFEFFOCTKEEP_KERNEL=avx2", "Did you mean OCTKEEP_KERNEL?"},
             {"OCTKEEP_DISPLACED=leave", "Did you mean OCTKEEP_DISPLACED_MASS?"},
             {"OCTKEEP_SOVLER=belos", "Did you mean OCTKEEP_SOLVER?"},
             {"OCTKEEP_RESERVE=64", "Did you mean OCTKEEP_RESERVE_MB?"},
             {"OCTKEEP_BOUND=", NULL},
             {"OCTKEEP_LIB=/opt", NULL},
             {"OCTKEEP_INC=/opt", NULL},
             {"OCTKEEP_BIN=/opt", NULL},
             {"OCTKEEP_VER=/opt", NULL},
             {"OCTKEEP_VERSION=/opt", NULL},
             {"OCTKEEP_HOME=/opt", NULL},
             {"OCTKEEP_PATH=/opt", NULL},
             {"OCTKEEP_PREFIX=/opt", NULL},
             {"OCTKEEP_LIBDIR=/opt", NULL},
             {"OCTKEEP_INCLUDE_DIR=/opt", NULL},
             {"OCTKEEP_PLUGIN_DIR=/opt", NULL},
             {"OCTKEEP_MODULE=/opt", NULL},
             {"OCTKEEP_PLUGIN=/liboctkeep.so", NULL},
             {"OCTKEEP_RTOL=nonsense", NULL},
             {"OCTKEEP_ROOT=/opt", NULL},
             {"octkeep_DIR=/opt", NULL},
             {"OCTAVE_LOG=1", NULL},
             {"NAME=OCTKEEP_SHCEME", NULL},
             {"", NULL}};

START_TEST(only_a_misspelt_name_is_refused) {
  char *environment[] = {"HOME=/", (char *)names[_i].entry, NULL};
  const bool passes = settings_check_names(environment, message, sizeof message);
  ck_assert_msg(passes == !names[_i].refusal, "%s", names[_i].entry);
  if (!passes) assert_mentions(names[_i].refusal);
}
END_TEST

/* With an argument, the suite runs in that locale, which must have a decimal comma. */
int main(int argc, char **argv) {
  if (argc > 1 && (!setlocale(LC_ALL, argv[1]) || *localeconv()->decimal_point != ',')) {
    printf("There is no decimal-comma locale %s.\n0 passed, 1 failed\n", argv[1]);
    return EXIT_FAILURE;
  }
  TCase *tests = tcase_create("settings");
  tcase_add_test(tests, an_empty_environment_gives_the_documented_defaults);
  tcase_add_test(tests, clean_values_are_read);
  tcase_add_loop_test(tests, bounds_may_leave_either_end_open, 0, COUNT(ranges));
  tcase_add_loop_test(tests, a_typed_form_means_what_the_clean_one_does, 0, COUNT(spellings));
  tcase_add_loop_test(tests, a_bad_value_gets_the_variable_the_value_and_what_is_allowed, 0,
                      COUNT(refusals));
  tcase_add_test(tests, a_decimal_comma_is_named);
  tcase_add_test(tests, invisible_and_look_alike_bytes_are_shown);
  tcase_add_test(tests, a_long_value_leaves_room_for_the_remedy);
  tcase_add_loop_test(tests, a_difference_between_ranks_gets_both_values, 0, COUNT(differences));
  tcase_add_loop_test(tests, only_a_misspelt_name_is_refused, 0, COUNT(names));

  Suite *suite = suite_create("settings");
  suite_add_tcase(suite, tests);
  SRunner *runner = srunner_create(suite);
  srunner_run_all(runner, CK_NORMAL);
  const int failed = srunner_ntests_failed(runner);
  printf("%d passed, %d failed\n", srunner_ntests_run(runner) - failed, failed);
  srunner_free(runner);
  return failed > 0;
}
