#include "solver/aztecoo/epetra_route.h"

#include <Epetra_MpiComm.h>
#include <Epetra_MpiDistributor.h>
#include <octkeep/octkeep.h>

#include <algorithm>
#include <climits>
#include <memory>

#include "solver/exchange.h"

namespace {

// Epetra counts the bytes of a whole exchange in an int, so wider items go by plain messages. The
// width decides, and not the count, because all ranks have to decide alike.
constexpr size_t widest_for_epetra = INT_MAX / sizeof(double) / OCTKEEP_MAX_LOCAL_SIZE;

struct EpetraRoute {
  explicit EpetraRoute(MPI_Comm communicator) : comm(communicator), distributor(comm) {}
  Epetra_MpiComm comm;
  Epetra_MpiDistributor distributor;
  int incoming_count = 0;
  std::unique_ptr<Route, void (*)(Route *)> plain{nullptr, exchange_destroy};
};

}  // namespace

// With both sides given, Epetra makes the plan without communicating, so a rank that runs out of
// memory here leaves no other waiting.
Route *epetra_route_create(MPI_Comm comm, size_t send_count, const int *to, size_t receive_count,
                           const int *from) {
  // Only DoFs that are each a ghost on several ranks can make a list this long.
  if (std::max(send_count, receive_count) > INT_MAX / sizeof(double) / widest_for_epetra)
    return nullptr;
  try {
    auto route = std::make_unique<EpetraRoute>(comm);
    route->incoming_count = static_cast<int>(receive_count);
    route->plain.reset(exchange_create(comm, send_count, to, receive_count, from));
    const int *no_ids = nullptr;
    if (!route->plain || route->distributor.CreateFromSendsAndRecvs(
                             static_cast<int>(send_count), to, static_cast<int>(receive_count),
                             no_ids, from, true) != 0)
      return nullptr;
    return reinterpret_cast<Route *>(route.release());
  } catch (...) {
    return nullptr;
  }
}

void epetra_route_destroy(Route *route) { delete reinterpret_cast<EpetraRoute *>(route); }

// Epetra allocates, and so can throw, only for items that are not grouped by rank or a buffer that
// is too short. Neither occurs here.
void epetra_route_send(Route *route, size_t width, double *outgoing, double *incoming) {
  EpetraRoute &own = *reinterpret_cast<EpetraRoute *>(route);
  if (width > widest_for_epetra) return exchange_send(own.plain.get(), width, outgoing, incoming);
  char *buffer = reinterpret_cast<char *>(incoming);
  const int item_bytes = static_cast<int>(width * sizeof(double));
  int capacity = own.incoming_count * item_bytes;
  own.distributor.Do(reinterpret_cast<char *>(outgoing), item_bytes, capacity, buffer);
}
