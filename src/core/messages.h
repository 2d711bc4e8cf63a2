/* Sends 8-byte words to ranks that do not know whom to expect them from.
 *
 * None of these calls agrees on failures, and a rank that has failed takes part all the same: it
 * sends nothing, and accepts nothing. So until the caller has agreed, messages may be missing. */
#ifndef OCTKEEP_CORE_MESSAGES_H
#define OCTKEEP_CORE_MESSAGES_H

#include "core/exchange.h"
#include "core/pool.h"

typedef union {
  int64_t integer;
  double real;
} Word;

/* Starts zeroed. */
typedef struct {
  Message *list;
  Word *words;
  size_t count, word_count;
} Messages;

/* Returns room for `count` more words to `rank`, or NULL on failure. All the words for one rank
 * must be added in a row. */
Word *messages_add(Pool *pool, Messages *messages, int rank, size_t count);

/* Collective, with one barrier. Messages arrive in order of their senders' ranks. Those that were
 * not accepted are left with a count of 0, on both sides. */
void messages_deliver(Pool *pool, Messages *outgoing, Messages *incoming);

/* After a delivery, with the lists of its two sides: `replies` has new words and counts for each
 * sender, and `sent` gets those that come back. */
void messages_reply(Pool *pool, Messages *replies, Messages *sent);

/* Sends new words between the two sides of a delivery, in either direction. */
static inline void messages_move(const Ranks *ranks, const Messages *from, const Messages *to) {
  exchange_items(ranks->comm, (Side){from->count, from->list, from->words},
                 (Side){to->count, to->list, to->words}, 1);
}

#endif
