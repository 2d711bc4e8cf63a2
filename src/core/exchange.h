/* Moves 8-byte words between ranks that know what to expect. A rank waits for its peers alone,
 * which is why this is not Epetra's distributor: that makes a barrier in every exchange. */
#ifndef OCTKEEP_CORE_EXCHANGE_H
#define OCTKEEP_CORE_EXCHANGE_H

#include <mpi.h>
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The items that go to one rank, or come from one. */
typedef struct {
  int rank;
  size_t first, count;
  MPI_Request request;
  int is_accepted; /* see messages.h */
} Message;

/* One side of an exchange. */
typedef struct {
  size_t count;
  Message *list;
  void *items;
} Side;

/* An item has `width` words. Allocates nothing, and cannot fail. */
void exchange_items(MPI_Comm comm, Side from, Side to, size_t width);

#ifdef __cplusplus
}
#endif

#endif
