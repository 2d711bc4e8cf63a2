#include "core/messages.h"

#include <limits.h>
#include <stdlib.h>

/* AztecOO uses tags 1234 to 1253 on the same communicator, and Epetra those from 24050. */
enum { TAG_NOTICE = 1, TAG_WORDS = 2 };

static bool add_message(Pool *pool, Messages *messages, int rank, size_t count) {
  messages->list = pool_reserve(pool, messages->list, messages->count + 1, sizeof(Message));
  if (failed(pool_ranks(pool))) return false;
  messages->list[messages->count++] = (Message){rank, messages->word_count, count};
  return true;
}

Word *messages_add(Pool *pool, Messages *messages, int rank, size_t count) {
  const bool continues = messages->count && messages->list[messages->count - 1].rank == rank;
  if (!continues && !add_message(pool, messages, rank, 0)) return NULL;
  Message *message = &messages->list[messages->count - 1];
  if (message->count + count > INT_MAX)
    fail(pool_ranks(pool), OCTKEEP_ERROR_UNSUPPORTED,
         "more than 16 GiB would go to rank %d at once. Transfer fewer fields at a time.", rank);
  messages->words = pool_reserve(pool, messages->words, messages->word_count + count, sizeof(Word));
  if (failed(pool_ranks(pool))) return NULL;
  message->count += count;
  messages->word_count += count;
  return messages->words + messages->word_count - count;
}

/* Requests complete one by one in this file, since with MPICH's header GCC warns of an overflow
 * wherever it sees MPI_STATUSES_IGNORE. */
static bool are_complete(size_t count, MPI_Request *requests) {
  int complete = 1;
  for (size_t i = 0; complete && i < count; ++i)
    MPI_Test(&requests[i], &complete, MPI_STATUS_IGNORE);
  return complete;
}

/* The non-blocking consensus of Hoefler, Siebert and Lumsdaine (2010): a rank enters the barrier
 * once its own notices are received, and listens until all have. A rank that runs out of memory
 * keeps listening. */
static void announce(Pool *pool, const Messages *outgoing, MPI_Request *requests,
                     Messages *incoming) {
  const Ranks *ranks = pool_ranks(pool);
  for (size_t i = 0; i < outgoing->count; ++i)
    MPI_Issend(&outgoing->list[i].count, sizeof(size_t), MPI_BYTE, outgoing->list[i].rank,
               TAG_NOTICE, ranks->comm, &requests[i]);
  MPI_Request barrier = MPI_REQUEST_NULL;
  for (int sent = 0, done = 0; !done;) {
    int arrived = 0;
    MPI_Status notice;
    MPI_Iprobe(MPI_ANY_SOURCE, TAG_NOTICE, ranks->comm, &arrived, &notice);
    if (arrived) {
      size_t count = 0;
      MPI_Recv(&count, sizeof count, MPI_BYTE, notice.MPI_SOURCE, TAG_NOTICE, ranks->comm,
               MPI_STATUS_IGNORE);
      add_message(pool, incoming, notice.MPI_SOURCE, count);
    }
    if (sent) {
      MPI_Test(&barrier, &done, MPI_STATUS_IGNORE);
    } else {
      sent = are_complete(outgoing->count, requests);
      if (sent) MPI_Ibarrier(ranks->comm, &barrier);
    }
  }
}

static int by_rank(const void *a, const void *b) {
  return ((const Message *)a)->rank - ((const Message *)b)->rank;
}

octkeep_status messages_move(Pool *pool, const Messages *from, const Messages *to) {
  Ranks *ranks = pool_ranks(pool);
  MPI_Request *requests = TAKE(pool, MPI_Request, from->count + to->count);
  TRY(agree(ranks));
  int count = 0;
  for (size_t i = 0; i < to->count; ++i)
    MPI_Irecv(to->words + to->list[i].first, (int)to->list[i].count, MPI_INT64_T, to->list[i].rank,
              TAG_WORDS, ranks->comm, &requests[count++]);
  for (size_t i = 0; i < from->count; ++i)
    MPI_Isend(from->words + from->list[i].first, (int)from->list[i].count, MPI_INT64_T,
              from->list[i].rank, TAG_WORDS, ranks->comm, &requests[count++]);
  for (int i = 0; i < count; ++i) MPI_Wait(&requests[i], MPI_STATUS_IGNORE);
  pool_drop(pool, requests);
  return OCTKEEP_OK;
}

octkeep_status messages_deliver(Pool *pool, const Messages *outgoing, Messages *incoming) {
  *incoming = (Messages){0};
  MPI_Request *requests = TAKE(pool, MPI_Request, outgoing->count);
  TRY(agree(pool_ranks(pool)));
  announce(pool, outgoing, requests, incoming);
  if (incoming->count > 1) qsort(incoming->list, incoming->count, sizeof(Message), by_rank);
  for (size_t i = 0; i < incoming->count; ++i) {
    incoming->list[i].first = incoming->word_count;
    incoming->word_count += incoming->list[i].count;
  }
  incoming->words = TAKE(pool, Word, incoming->word_count);
  return messages_move(pool, outgoing, incoming);
}
