#include "core/mail.h"

#include <limits.h>
#include <stdlib.h>

/* AztecOO uses tags 1234 to 1253 on the same communicator, and Epetra those from 24050. */
enum { TAG_NOTICE = 1, TAG_WORDS = 2 };

static bool add_letter(Pool *pool, Mail *mail, int rank, size_t count) {
  mail->letters = pool_reserve(pool, mail->letters, mail->letter_count + 1, sizeof(Letter));
  if (failed(pool_team(pool))) return false;
  mail->letters[mail->letter_count++] = (Letter){rank, mail->word_count, count};
  return true;
}

Word *mail_add(Pool *pool, Mail *mail, int rank, size_t count) {
  const bool continues = mail->letter_count && mail->letters[mail->letter_count - 1].rank == rank;
  if (!continues && !add_letter(pool, mail, rank, 0)) return NULL;
  Letter *letter = &mail->letters[mail->letter_count - 1];
  if (letter->count + count > INT_MAX)
    fail(pool_team(pool), OCTKEEP_ERROR_UNSUPPORTED,
         "more than 16 GiB would go to rank %d at once. Transfer fewer fields at a time.", rank);
  mail->words = pool_reserve(pool, mail->words, mail->word_count + count, sizeof(Word));
  if (failed(pool_team(pool))) return NULL;
  letter->count += count;
  mail->word_count += count;
  return mail->words + mail->word_count - count;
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
static void announce(Pool *pool, const Mail *outgoing, MPI_Request *requests, Mail *incoming) {
  const Team *team = pool_team(pool);
  for (size_t i = 0; i < outgoing->letter_count; ++i)
    MPI_Issend(&outgoing->letters[i].count, sizeof(size_t), MPI_BYTE, outgoing->letters[i].rank,
               TAG_NOTICE, team->comm, &requests[i]);
  MPI_Request barrier = MPI_REQUEST_NULL;
  for (int sent = 0, done = 0; !done;) {
    int arrived = 0;
    MPI_Status notice;
    MPI_Iprobe(MPI_ANY_SOURCE, TAG_NOTICE, team->comm, &arrived, &notice);
    if (arrived) {
      size_t count = 0;
      MPI_Recv(&count, sizeof count, MPI_BYTE, notice.MPI_SOURCE, TAG_NOTICE, team->comm,
               MPI_STATUS_IGNORE);
      add_letter(pool, incoming, notice.MPI_SOURCE, count);
    }
    if (sent) {
      MPI_Test(&barrier, &done, MPI_STATUS_IGNORE);
    } else {
      sent = are_complete(outgoing->letter_count, requests);
      if (sent) MPI_Ibarrier(team->comm, &barrier);
    }
  }
}

static int by_rank(const void *a, const void *b) {
  return ((const Letter *)a)->rank - ((const Letter *)b)->rank;
}

octkeep_status mail_move(Pool *pool, const Mail *from, const Mail *to) {
  Team *team = pool_team(pool);
  MPI_Request *requests = TAKE(pool, MPI_Request, from->letter_count + to->letter_count);
  TRY(agree(team));
  int count = 0;
  for (size_t i = 0; i < to->letter_count; ++i)
    MPI_Irecv(to->words + to->letters[i].first, (int)to->letters[i].count, MPI_INT64_T,
              to->letters[i].rank, TAG_WORDS, team->comm, &requests[count++]);
  for (size_t i = 0; i < from->letter_count; ++i)
    MPI_Isend(from->words + from->letters[i].first, (int)from->letters[i].count, MPI_INT64_T,
              from->letters[i].rank, TAG_WORDS, team->comm, &requests[count++]);
  for (int i = 0; i < count; ++i) MPI_Wait(&requests[i], MPI_STATUS_IGNORE);
  pool_drop(pool, requests);
  return OCTKEEP_OK;
}

octkeep_status mail_deliver(Pool *pool, const Mail *outgoing, Mail *incoming) {
  *incoming = (Mail){0};
  MPI_Request *requests = TAKE(pool, MPI_Request, outgoing->letter_count);
  TRY(agree(pool_team(pool)));
  announce(pool, outgoing, requests, incoming);
  if (incoming->letter_count > 1)
    qsort(incoming->letters, incoming->letter_count, sizeof(Letter), by_rank);
  for (size_t i = 0; i < incoming->letter_count; ++i) {
    incoming->letters[i].first = incoming->word_count;
    incoming->word_count += incoming->letters[i].count;
  }
  incoming->words = TAKE(pool, Word, incoming->word_count);
  return mail_move(pool, outgoing, incoming);
}
