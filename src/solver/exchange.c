#include "solver/exchange.h"

#include <limits.h>
#include <octkeep/octkeep.h>
#include <stdlib.h>

/* Clear of the tags of core/messages.c, AztecOO and Epetra. One will do, since the messages between
 * two ranks arrive in order. */
enum { TAG = 4096 };

_Static_assert(OCTKEEP_MAX_LOCAL_SIZE <= INT_MAX / MAX_WIDTH,
               "MPI counts a message's values in an int");

/* The items that go to one neighbour, or come from one. */
typedef struct {
  int rank;
  size_t first, count;
  MPI_Request request;
} Run;

struct Route {
  MPI_Comm comm;
  size_t receive_runs, all_runs;
  Run runs[]; /* those to receive, then those to send */
};

/* Returns their number. `runs` may be NULL. */
static size_t list_runs(size_t count, const int *ranks, Run *runs) {
  size_t found = 0;
  for (size_t first = 0, end = 0; first < count; first = end, ++found) {
    while (end < count && ranks[end] == ranks[first]) ++end;
    if (runs) runs[found] = (Run){ranks[first], first, end - first, MPI_REQUEST_NULL};
  }
  return found;
}

Route *exchange_create(MPI_Comm comm, size_t send_count, const int *to, size_t receive_count,
                       const int *from) {
  const size_t runs = list_runs(receive_count, from, NULL) + list_runs(send_count, to, NULL);
  Route *route = malloc(sizeof(Route) + runs * sizeof(Run));
  if (!route) return NULL;
  route->comm = comm;
  route->receive_runs = list_runs(receive_count, from, route->runs);
  route->all_runs = runs;
  list_runs(send_count, to, route->runs + route->receive_runs);
  return route;
}

void exchange_destroy(Route *route) { free(route); }

void exchange_send(Route *route, size_t width, double *outgoing, double *incoming) {
  for (size_t i = 0; i < route->all_runs; ++i) {
    Run *run = &route->runs[i];
    const size_t first = run->first * width;
    const int count = (int)(run->count * width);
    if (i < route->receive_runs) {
      MPI_Irecv(incoming + first, count, MPI_DOUBLE, run->rank, TAG, route->comm, &run->request);
    } else {
      MPI_Isend(outgoing + first, count, MPI_DOUBLE, run->rank, TAG, route->comm, &run->request);
    }
  }
  for (size_t i = 0; i < route->all_runs; ++i) MPI_Wait(&route->runs[i].request, MPI_STATUS_IGNORE);
}
