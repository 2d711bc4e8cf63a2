/* Calls before MPI_Init and after MPI_Finalize, where any real MPI call would abort. */
#include <mpi.h>

#include "strip.h"
#include "verdict.h"

static bool create_is_refused(const octkeep_api *api, int64_t communicator, const char *cause) {
  const octkeep_options options = {.size = sizeof options, .communicator = communicator};
  octkeep_context *context = (octkeep_context *)&options;
  return api->create(&options, &context) == OCTKEEP_ERROR_STATE && !context &&
         mentions(api->message(NULL), cause);
}

int main(void) {
  const octkeep_api *api = must_load();
  expect(create_is_refused(api, 0, "MPI_Init"), "create before MPI_Init is refused");
  api->destroy(NULL);

  int rank;
  Strip fine, coarse;
  octkeep_context *idle = must_start(api, &rank), *open;
  const int64_t world = MPI_Comm_c2f(MPI_COMM_WORLD);
  expect(strip_conserves(api, idle), "a transfer works once MPI runs");
  strip_make(&fine, STRIP_FINE);
  strip_make(&coarse, STRIP_COARSE);
  expect(strip_create(api, &open) == OCTKEEP_OK &&
             api->begin(open, &fine.mesh, &fine.field, 1) == OCTKEEP_OK,
         "a second transfer opens");
  MPI_Finalize();

  octkeep_report report = {.size = sizeof report};
  expect(api->report(idle, 0, &report) == OCTKEEP_OK && report.iterations > 0,
         "the last report outlives MPI");
  expect(create_is_refused(api, world, "MPI_Finalize"), "create after MPI_Finalize is refused");
  expect(api->begin(idle, &fine.mesh, &fine.field, 1) == OCTKEEP_ERROR_STATE &&
             mentions(api->message(idle), "MPI_Finalize"),
         "begin after MPI_Finalize is refused");
  expect(api->finish(open, &coarse.mesh, &coarse.field, 1) == OCTKEEP_ERROR_STATE &&
             mentions(api->message(open), "MPI_Finalize"),
         "finish after MPI_Finalize is refused");
  api->destroy(idle);
  api->destroy(open);
  return verdict(rank);
}
