/* Counts tests in programs that Check cannot run, because they start and end MPI in the middle of
 * a test or are about the state of the process. Every rank judges for itself, and mpirun fails if
 * any of them does. */
#ifndef OCTKEEP_TESTS_VERDICT_H
#define OCTKEEP_TESTS_VERDICT_H

#include <octkeep/octkeep.h>
#include <stdbool.h>

#ifdef __cplusplus
extern "C" {
#endif

void expect(bool holds, const char *sentence);

/* Whether `message` has `part` in it. Prints the message if not. */
bool mentions(const char *message, const char *part);

/* Prints the closing line on rank 0, and returns the exit status. */
int verdict(int rank);

/* These two end the program if they fail. The second starts MPI and creates a context. */
const octkeep_api *must_load(void);
octkeep_context *must_start(const octkeep_api *api, int *rank);

#ifdef __cplusplus
}
#endif

#endif
