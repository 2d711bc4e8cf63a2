/* The halo exchange of solver/backend.h, on Epetra's distributor. */
#ifndef OCTKEEP_SOLVER_AZTECOO_EPETRA_ROUTE_H
#define OCTKEEP_SOLVER_AZTECOO_EPETRA_ROUTE_H

#include "solver/backend.h"

#ifdef __cplusplus
extern "C" {
#endif

Route *epetra_route_create(MPI_Comm comm, size_t send_count, const int *to, size_t receive_count,
                           const int *from);
void epetra_route_destroy(Route *route);
void epetra_route_send(Route *route, size_t width, double *outgoing, double *incoming);

#ifdef __cplusplus
}
#endif

#endif
