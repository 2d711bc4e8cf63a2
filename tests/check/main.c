/* Runs the suites on MPI_COMM_WORLD. These variables narrow a run or make it say more:
 *
 *   CK_RUN_SUITE=name    one suite, named after its file
 *   CK_RUN_CASE=name     one test
 *   CHECK_DIMENSION=2|3  one dimension
 *   CHECK_FIGURES=1      print the worst figure of each check, and each test's time
 *   CHECK_TRACE=1        print each test and variant as it starts, to place a crash or a hang
 *   CHECK_SEEDS=N        run the property tests on N seeds */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "host/host.h"

enum { MAX_TESTS = 256 };

static struct {
  const char *suite;
  const TTest *test;
} tests[MAX_TESTS];
static int test_count;

void enlist(const char *suite, const TTest *test) {
  if (test_count == MAX_TESTS) abort();
  tests[test_count].suite = suite;
  tests[test_count++].test = test;
}

static SRunner *make_runner(void) {
  const char *only = getenv("CHECK_DIMENSION");
  const int first = only && only[0] == '3' ? 3 : 2;
  const int last = only && only[0] == '2' ? 2 : 3;
  SRunner *runner = srunner_create(NULL);
  Suite *suite = NULL;
  for (int i = 0; i < test_count; i++) {
    if (i == 0 || strcmp(tests[i].suite, tests[i - 1].suite) != 0) {
      suite = suite_create(tests[i].suite);
      srunner_add_suite(runner, suite);
    }
    TCase *test_case = tcase_create(tests[i].test->name);
    tcase_add_loop_test(test_case, tests[i].test, first, last + 1);
    suite_add_tcase(suite, test_case);
  }
  srunner_set_fork_status(runner, CK_NOFORK);
  return runner;
}

int main(int argc, char **argv) {
  int threading = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_MULTIPLE, &threading);
  (void)setvbuf(stdout, NULL, _IOLBF, 0);
  host_start();
  SRunner *runner = make_runner();
  srunner_run_all(runner, world_rank() == 0 ? CK_NORMAL : CK_SILENT);
  const int run = srunner_ntests_run(runner);
  const int failed = srunner_ntests_failed(runner);
  srunner_free(runner);
  if (world_rank() == 0) printf("%d passed, %d failed\n", run - failed, failed);
  MPI_Finalize();
  return failed || run == 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
