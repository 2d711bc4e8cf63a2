#include "core/exchange.h"

#include <limits.h>
#include <octkeep/octkeep.h>

#include "core/width.h"

/* Clear of the tags of messages.c and of AztecOO. One will do, since the messages between two ranks
 * arrive in order. */
enum { TAG = 4096 };

_Static_assert(OCTKEEP_MAX_LOCAL_SIZE <= INT_MAX / MAX_WIDTH,
               "MPI counts a message's words in an int");

/* Requests complete one by one, since with MPICH's header GCC warns of an overflow wherever it sees
 * MPI_STATUSES_IGNORE. */
void exchange_items(MPI_Comm comm, Side from, Side to, size_t width) {
  for (size_t i = 0; i < to.count + from.count; ++i) {
    Message *message = i < to.count ? &to.list[i] : &from.list[i - to.count];
    const size_t first = message->first * width;
    const int count = (int)(message->count * width);
    message->request = MPI_REQUEST_NULL;
    if (count == 0) continue;
    if (i < to.count) {
      MPI_Irecv((int64_t *)to.items + first, count, MPI_INT64_T, message->rank, TAG, comm,
                &message->request);
    } else {
      MPI_Isend((int64_t *)from.items + first, count, MPI_INT64_T, message->rank, TAG, comm,
                &message->request);
    }
  }
  for (size_t i = 0; i < to.count; ++i) MPI_Wait(&to.list[i].request, MPI_STATUS_IGNORE);
  for (size_t i = 0; i < from.count; ++i) MPI_Wait(&from.list[i].request, MPI_STATUS_IGNORE);
}
