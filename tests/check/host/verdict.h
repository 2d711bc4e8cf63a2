/* Check under mpirun. A rank that left a test alone would hang the others, so an expectation only
 * takes note, and the ranks reach one verdict when the test ends. */
#ifndef CHECK_VERDICT_H
#define CHECK_VERDICT_H

#include <check.h>
#include <stdbool.h>

/* Defines a test of the file's SUITE. It runs in 2D and in 3D, and is a test case of its own. */
#define TEST(name)                                                                      \
  static void name##_body(int dimension);                                               \
  START_TEST(name) { verdict_run(#name, name##_body, _i); }                             \
  END_TEST                                                                              \
  __attribute__((constructor)) static void name##_enlist(void) { enlist(SUITE, name); } \
  static void name##_body(int dimension)

#define EXPECT(condition) expect_true(condition, #condition, __FILE__, __LINE__)
/* `what` names the figure for CHECK_FIGURES. A NaN fails. */
#define EXPECT_BELOW(what, value, limit) expect_limit(what, value, limit, 1, __FILE__, __LINE__)
#define EXPECT_ABOVE(what, value, limit) expect_limit(what, value, limit, -1, __FILE__, __LINE__)

void expect_true(bool holds, const char *what, const char *file, int line);
void expect_limit(const char *what, long double value, double limit, int sign, const char *file,
                  int line);

/* Says which of a test's variants is running, for the message of a failure. */
__attribute__((format(printf, 1, 2))) void variant(const char *format, ...);

/* Collective over MPI_COMM_WORLD. Ends the test on every rank unless `holds` is true on all. */
void require(bool holds, const char *what);

int world_rank(void);
int world_size(void);

void enlist(const char *suite, const TTest *test);
void verdict_run(const char *name, void (*body)(int dimension), int dimension);

#endif
