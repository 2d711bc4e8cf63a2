// A host with its own AztecOO solver. The two share one copy of the library, and so its global
// pool of kept factorisations and its message tags.
#include <AztecOO.h>
#include <Epetra_CrsMatrix.h>
#include <Epetra_Map.h>
#include <Epetra_MpiComm.h>
#include <Epetra_Vector.h>

#include <cmath>

#include "strip.h"
#include "verdict.h"

namespace {

constexpr int unknowns = 30;

// -u'' = 2 with u = 0 at both ends, whose differences are exact: u_i = (i + 1) (n - i).
void assemble(Epetra_CrsMatrix &matrix) {
  for (int k = 0; k < matrix.NumMyRows(); ++k) {
    const int row = matrix.GRID(k), columns[] = {row - 1, row, row + 1};
    const int first = row == 0, count = 3 - first - (row == unknowns - 1);
    const double stencil[] = {-1, 2, -1};
    matrix.InsertGlobalValues(row, count, stencil + first, columns + first);
  }
  matrix.FillComplete();
}

bool solves(AztecOO &solver, Epetra_Vector &u) {
  u.PutScalar(0);
  bool right = solver.Iterate(100, 1e-13) == 0;
  for (int k = 0; k < u.MyLength(); ++k) {
    const int i = u.Map().GID(k);
    right &= std::abs(u[k] - (i + 1) * (unknowns - i)) < 1e-8;
  }
  return right;
}

bool takes_none_of_the_hosts_messages(const octkeep_api *api, octkeep_context *context, int rank) {
  int received = 0, arrived = 0;
  const int sent = 42;
  MPI_Request request;
  MPI_Irecv(&received, 1, MPI_INT, MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &request);
  const bool conserved = strip_conserves(api, context);
  MPI_Request_get_status(request, &arrived, MPI_STATUS_IGNORE);
  MPI_Send(&sent, 1, MPI_INT, rank, 0, MPI_COMM_WORLD);
  MPI_Wait(&request, MPI_STATUS_IGNORE);
  MPI_Barrier(MPI_COMM_WORLD);
  return conserved && !arrived && received == sent;
}

void run(const octkeep_api *api, octkeep_context *context, int rank) {
  const Epetra_MpiComm communicator(MPI_COMM_WORLD);
  const Epetra_Map map(unknowns, 0, communicator);
  Epetra_CrsMatrix matrix(Copy, map, 3);
  Epetra_Vector u(map), load(map);
  assemble(matrix);
  load.PutScalar(2);
  AztecOO solver(&matrix, &u, &load);
  solver.SetAztecOption(AZ_output, AZ_none);
  solver.SetAztecOption(AZ_precond, AZ_dom_decomp);
  solver.SetAztecOption(AZ_subdomain_solve, AZ_ilu);
  solver.SetAztecOption(AZ_keep_info, 1);
  Epetra_Object::SetTracebackMode(2);

  expect(solves(solver, u), "the host's solver works");
  expect(strip_conserves(api, context), "a transfer after it keeps the mass");
  solver.SetAztecOption(AZ_pre_calc, AZ_reuse);
  expect(solves(solver, u), "the host's kept factorisation survives the transfer");
  expect(takes_none_of_the_hosts_messages(api, context, rank),
         "a receive from any source that the host has pending stays pending");
  api->destroy(context);
  expect(solves(solver, u), "the factorisation survives the context too");
  expect(Epetra_Object::GetTracebackMode() == 2, "Epetra's global setting is the host's");
}

}  // namespace

int main() {
  int rank = 0;
  const octkeep_api *api = must_load();
  octkeep_context *context = must_start(api, &rank);
  try {
    run(api, context, rank);
  } catch (...) {
    expect(false, "Epetra throws nothing");
  }
  MPI_Finalize();
  return verdict(rank);
}
