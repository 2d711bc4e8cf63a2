/* The halo exchange of solver/backend.h, on MPI's point-to-point messages. A rank waits for its
 * neighbours alone. */
#ifndef OCTKEEP_SOLVER_EXCHANGE_H
#define OCTKEEP_SOLVER_EXCHANGE_H

#include "solver/backend.h"

#ifdef __cplusplus
extern "C" {
#endif

Route *exchange_create(MPI_Comm comm, size_t send_count, const int *to, size_t receive_count,
                       const int *from);
void exchange_destroy(Route *route);
void exchange_send(Route *route, size_t width, double *outgoing, double *incoming);

#ifdef __cplusplus
}
#endif

#endif
