/* Threads that MPI was not started for. With an argument it is started for threads that take turns,
 * and otherwise for none. */
#include <mpi.h>
#include <pthread.h>
#include <stdlib.h>

#include "strip.h"
#include "verdict.h"

static const octkeep_api *api;
static octkeep_context *others;
static octkeep_status status;

static void *transfer(void *unused) {
  Strip coarse;
  status = strip_transfer(api, others, &coarse);
  return unused;
}

static void transfer_on_another_thread(void) {
  pthread_t thread;
  if (pthread_create(&thread, NULL, transfer, NULL) != 0 || pthread_join(thread, NULL) != 0)
    abort();
}

static bool was_refused(const char *words) {
  return status == OCTKEEP_ERROR_STATE && mentions(api->message(others), words);
}

/* A weight is evaluated while its caller is in the plugin. */
static double weigh_and_intrude(void *is_done, const double x[3]) {
  if (!*(bool *)is_done) transfer_on_another_thread();
  *(bool *)is_done = true;
  return 1 + x[0];
}

int main(int argc, char **argv) {
  int level = 0;
  int rank = 0;
  const bool takes_turns = argc > 1;
  MPI_Init_thread(&argc, &argv, takes_turns ? MPI_THREAD_SERIALIZED : MPI_THREAD_FUNNELED, &level);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  api = must_load();
  octkeep_context *own = NULL;
  expect(strip_create(api, &own) == OCTKEEP_OK && strip_create(api, &others) == OCTKEEP_OK,
         "two contexts are made");
  transfer_on_another_thread();
  if (takes_turns) {
    expect(status == OCTKEEP_OK, "another thread may take its turn");
    Strip strip;
    bool is_done = false;
    strip_make(&strip, STRIP_FINE);
    strip.field.weight = (octkeep_function){weigh_and_intrude, &is_done, 1, 0};
    expect(api->begin(own, &strip.mesh, &strip.field, 1) == OCTKEEP_OK &&
               api->finish(own, &strip.mesh, &strip.field, 1) == OCTKEEP_OK,
           "the first thread is not disturbed");
    expect(was_refused("MPI_THREAD_MULTIPLE"), "a second one at the same time is refused");
  } else {
    expect(was_refused("MPI_THREAD_SERIALIZED"), "another thread is refused");
  }
  expect(strip_conserves(api, others), "its context is still good");
  api->destroy(own);
  api->destroy(others);
  MPI_Finalize();
  return verdict(rank);
}
