#include "verdict.h"

#include <mpi.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "scratch.h"

enum { TEXT = 1024, MAX_FIGURES = 32, MAX_SHOWN = 8 };

typedef struct {
  const char *what;
  double worst, limit;
  int sign;
} Figure;

static struct {
  const char *name;
  int dimension, checks, failures, figure_count;
  char variant[TEXT / 4], first_failure[TEXT];
  Figure figures[MAX_FIGURES];
} test;

int world_rank(void) {
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  return rank;
}

int world_size(void) {
  int size = 0;
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  return size;
}

void variant(const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  (void)vsnprintf(test.variant, sizeof test.variant, format, arguments);
  va_end(arguments);
  if (getenv("CHECK_TRACE") && world_rank() == 0) (void)fprintf(stderr, "  %s\n", test.variant);
}

static void note_failure(const char *what) {
  char text[TEXT];
  (void)snprintf(text, sizeof text, "%dD, rank %d, [%s] %.700s", test.dimension, world_rank(),
                 test.variant, what);
  if (test.failures == 0) {
    memcpy(test.first_failure, text, sizeof text);
  } else if (test.failures < MAX_SHOWN && world_rank() == 0) {
    printf("  %s also: %s\n", test.name, text);
  }
  test.failures++;
}

void expect_true(bool holds, const char *what, const char *file, int line) {
  test.checks++;
  if (holds) return;
  char text[TEXT];
  const char *slash = strrchr(file, '/');
  (void)snprintf(text, sizeof text, "%s:%d: %s", slash ? slash + 1 : file, line, what);
  note_failure(text);
}

static void note_figure(Figure figure) {
  for (int i = 0; i < test.figure_count; i++) {
    Figure *known = &test.figures[i];
    if (strcmp(known->what, figure.what) != 0) continue;
    if (figure.sign * figure.worst > figure.sign * known->worst) *known = figure;
    return;
  }
  if (test.figure_count < MAX_FIGURES) test.figures[test.figure_count++] = figure;
}

void expect_limit(const char *what, long double value, double limit, int sign, const char *file,
                  int line) {
  char text[TEXT / 4];
  (void)snprintf(text, sizeof text, "%s is %.3Lg, and must be at %s %.3g", what, value,
                 sign > 0 ? "most" : "least", limit);
  note_figure((Figure){what, (double)value, limit, sign});
  expect_true(sign * value <= sign * limit, text, file, line);
}

static void fail_together_if_any_did(void) {
  int first = test.failures ? world_rank() : world_size();
  MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, MPI_COMM_WORLD);
  if (first == world_size()) return;
  MPI_Bcast(test.first_failure, TEXT, MPI_CHAR, first, MPI_COMM_WORLD);
  scratch_release(0);
  ck_abort_msg("%s", test.first_failure);
}

void require(bool holds, const char *what) {
  int all = holds;
  if (!holds) note_failure(what);
  MPI_Allreduce(MPI_IN_PLACE, &all, 1, MPI_INT, MPI_MIN, MPI_COMM_WORLD);
  if (!all) fail_together_if_any_did();
}

static void print_figures(void) {
  for (int i = 0; i < test.figure_count; i++) {
    const Figure *figure = &test.figures[i];
    printf("figure %s %dD: %s %.3g (at %s %.3g)\n", test.name, test.dimension, figure->what,
           figure->worst, figure->sign > 0 ? "most" : "least", figure->limit);
  }
}

/* Neither the caller's shell nor an earlier test may change what a test sees. */
static void clear_settings(void) {
  static const char *const names[] = {
      "OCTKEEP_SCHEME",   "OCTKEEP_RTOL",          "OCTKEEP_MAX_ITERATIONS",
      "OCTKEEP_LAYERS",   "OCTKEEP_BOUNDS",        "OCTKEEP_KERNEL",
      "OCTKEEP_LOG",      "OCTKEEP_RESERVE_MB",    "OCTKEEP_BOUNDS_AT",
      "OCTKEEP_WARNINGS", "OCTKEEP_DISPLACED_MASS"};
  for (int i = 0; i < COUNT(names); i++) unsetenv(names[i]);
#ifdef __SANITIZE_ADDRESS__
  setenv("OCTKEEP_RESERVE_MB", "0", 1); /* the sanitizer guards the blocks of malloc alone */
#endif
}

void verdict_run(const char *name, void (*body)(int dimension), int dimension) {
  const double start = MPI_Wtime();
  memset(&test, 0, sizeof test);
  test.name = name;
  test.dimension = dimension;
  clear_settings();
  if (getenv("CHECK_TRACE") && world_rank() == 0) {
    (void)fprintf(stderr, "%s %dD\n", name, dimension);
  }
  body(dimension);
  if (getenv("CHECK_FIGURES") && world_rank() == 0) {
    print_figures();
    printf("seconds %s %dD: %.2f\n", name, dimension, MPI_Wtime() - start);
  }
  fail_together_if_any_did();
  scratch_release(0);
  ck_assert_msg(test.checks > 0, "the test checked nothing");
}
