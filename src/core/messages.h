/* Sends 8-byte words to ranks that do not know whom to expect them from. */
#ifndef OCTKEEP_CORE_MESSAGES_H
#define OCTKEEP_CORE_MESSAGES_H

#include "core/pool.h"

typedef union {
  int64_t integer;
  double real;
} Word;

typedef struct {
  int rank;
  size_t first, count; /* in Messages.words */
} Message;

/* Starts zeroed. */
typedef struct {
  Message *list;
  Word *words;
  size_t count, word_count;
} Messages;

/* Returns room for `count` more words to `rank`, or NULL on failure. All the words for one rank
 * must be added in a row. */
Word *messages_add(Pool *pool, Messages *messages, int rank, size_t count);

/* Collective, and begins with `agree`. Messages arrive in order of their senders' ranks. */
octkeep_status messages_deliver(Pool *pool, const Messages *outgoing, Messages *incoming);

/* Collective, and begins with `agree`. Sends new words between the two sides of a delivery: again
 * from `outgoing` to `incoming`, or back as answers. */
octkeep_status messages_move(Pool *pool, const Messages *from, const Messages *to);

#endif
