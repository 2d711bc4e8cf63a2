#include "solver/trilinos/epetra_route.h"

#include <Epetra_MpiComm.h>
#include <Epetra_MpiDistributor.h>

#include <memory>

struct Route {
  explicit Route(MPI_Comm communicator) : comm(communicator), distributor(comm) {}
  Epetra_MpiComm comm;
  Epetra_MpiDistributor distributor;
  int incoming_count = 0;
};

// With both sides given, Epetra makes the plan without communicating, so a rank that runs out of
// memory here leaves no other waiting.
Route *epetra_route_create(MPI_Comm comm, size_t send_count, const int *to, size_t receive_count,
                           const int *from) {
  try {
    auto route = std::make_unique<Route>(comm);
    route->incoming_count = static_cast<int>(receive_count);
    const int *no_ids = nullptr;
    if (route->distributor.CreateFromSendsAndRecvs(static_cast<int>(send_count), to,
                                                   static_cast<int>(receive_count), no_ids, from,
                                                   true) != 0)
      return nullptr;
    return route.release();
  } catch (...) {
    return nullptr;
  }
}

void epetra_route_destroy(Route *route) { delete route; }

// Epetra allocates, and so can throw, only for items that are not grouped by rank or a buffer that
// is too short. Neither occurs here.
void epetra_route_send(Route *route, size_t width, double *outgoing, double *incoming) {
  char *buffer = reinterpret_cast<char *>(incoming);
  const int item_bytes = static_cast<int>(width * sizeof(double));
  int capacity = route->incoming_count * item_bytes;
  route->distributor.Do(reinterpret_cast<char *>(outgoing), item_bytes, capacity, buffer);
}
