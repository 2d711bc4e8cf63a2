#include "core/messages.h"

#include <limits.h>
#include <stdlib.h>

/* AztecOO uses tags 1234 to 1253 on the same communicator. A rank may begin the next delivery while
 * another is still listening in this one, so notices take turns between two tags. */
enum { TAG_NOTICE = 1, TAG_ANSWER = 3, TAG_COUNT = 4 };

static bool add_message(Pool *pool, Messages *messages, int rank, size_t count) {
  messages->list = pool_reserve(pool, messages->list, messages->count + 1, sizeof(Message));
  if (failed(pool_ranks(pool))) return false;
  messages->list[messages->count++] =
      (Message){rank, messages->word_count, count, MPI_REQUEST_NULL, 0};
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

static void answer(const Ranks *ranks, int rank, int is_accepted) {
  MPI_Send(&is_accepted, 1, MPI_INT, rank, TAG_ANSWER, ranks->comm);
}

static void await_answer(const Ranks *ranks, Message *message) {
  MPI_Irecv(&message->is_accepted, 1, MPI_INT, message->rank, TAG_ANSWER, ranks->comm,
            &message->request);
}

/* The receivers know their counts, and the senders await an answer. */
static void hand_over(Pool *pool, Messages *from, Messages *to) {
  const Ranks *ranks = pool_ranks(pool);
  to->word_count = 0;
  for (size_t i = 0; i < to->count; ++i) {
    to->list[i].first = to->word_count;
    to->word_count += to->list[i].count;
  }
  to->words = TAKE(pool, Word, to->word_count);
  if (!to->words) to->word_count = 0;
  for (size_t i = 0; i < to->count; ++i) {
    if (to->list[i].count > 0) answer(ranks, to->list[i].rank, to->words != NULL);
    if (!to->words) to->list[i].count = 0;
  }
  for (size_t i = 0; i < from->count; ++i) {
    MPI_Wait(&from->list[i].request, MPI_STATUS_IGNORE);
    if (!from->list[i].is_accepted) from->list[i].count = 0;
  }
  messages_move(ranks, from, to);
}

static bool are_complete(size_t count, MPI_Request *requests) {
  int complete = 1;
  for (size_t i = 0; complete && i < count; ++i)
    MPI_Test(&requests[i], &complete, MPI_STATUS_IGNORE);
  return complete;
}

/* The non-blocking consensus of Hoefler, Siebert and Lumsdaine (2010): a rank enters the barrier
 * once its own notices are received, and listens until all have. */
static void announce(Pool *pool, const Messages *outgoing, MPI_Request *requests,
                     Messages *incoming) {
  Ranks *ranks = pool_ranks(pool);
  const int tag = TAG_NOTICE + (int)(ranks->deliveries++ % 2);
  for (size_t i = 0; i < outgoing->count; ++i) {
    await_answer(ranks, &outgoing->list[i]);
    MPI_Issend(&outgoing->list[i].count, sizeof(size_t), MPI_BYTE, outgoing->list[i].rank, tag,
               ranks->comm, &requests[i]);
  }
  MPI_Request barrier = MPI_REQUEST_NULL;
  for (int sent = 0, done = 0; !done;) {
    int arrived = 0;
    MPI_Status notice;
    MPI_Iprobe(MPI_ANY_SOURCE, tag, ranks->comm, &arrived, &notice);
    if (arrived) {
      size_t count = 0;
      MPI_Recv(&count, sizeof count, MPI_BYTE, notice.MPI_SOURCE, tag, ranks->comm,
               MPI_STATUS_IGNORE);
      if (!add_message(pool, incoming, notice.MPI_SOURCE, count))
        answer(ranks, notice.MPI_SOURCE, false);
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

void messages_deliver(Pool *pool, Messages *outgoing, Messages *incoming) {
  *incoming = (Messages){0};
  MPI_Request *requests = TAKE(pool, MPI_Request, outgoing->count);
  if (!requests) outgoing->count = 0;
  announce(pool, outgoing, requests, incoming);
  pool_drop(pool, requests);
  if (incoming->count > 1) qsort(incoming->list, incoming->count, sizeof(Message), by_rank);
  hand_over(pool, outgoing, incoming);
  for (size_t i = 0; i < incoming->count; ++i)
    incoming->list[i].is_accepted = incoming->words != NULL;
}

void messages_reply(Pool *pool, Messages *replies, Messages *sent) {
  const Ranks *ranks = pool_ranks(pool);
  for (size_t i = 0; i < sent->count; ++i) {
    Message *at = &sent->list[i];
    if (at->is_accepted)
      MPI_Irecv(&at->count, sizeof(size_t), MPI_BYTE, at->rank, TAG_COUNT, ranks->comm,
                &at->request);
  }
  for (size_t i = 0; i < replies->count; ++i) {
    Message *at = &replies->list[i];
    const bool is_awaited = at->is_accepted;
    if (failed(ranks) || !is_awaited) at->count = 0;
    if (at->count > 0) await_answer(ranks, at);
    if (is_awaited)
      MPI_Send(&at->count, sizeof(size_t), MPI_BYTE, at->rank, TAG_COUNT, ranks->comm);
  }
  for (size_t i = 0; i < sent->count; ++i) MPI_Wait(&sent->list[i].request, MPI_STATUS_IGNORE);
  hand_over(pool, replies, sent);
}
