/* Sends 8-byte words to ranks that do not know whom to expect them from. */
#ifndef OCTKEEP_CORE_MAIL_H
#define OCTKEEP_CORE_MAIL_H

#include "core/pool.h"

typedef union {
  int64_t integer;
  double real;
} Word;

typedef struct {
  int rank;
  size_t first, count; /* in Mail.words */
} Letter;

/* Starts zeroed. */
typedef struct {
  Letter *letters;
  Word *words;
  size_t letter_count, word_count;
} Mail;

/* Returns room for `count` more words to `rank`, or NULL on failure. All the words for one rank
 * must be added in a row. */
Word *mail_add(Pool *pool, Mail *mail, int rank, size_t count);

/* Collective, and begins with `agree`. Letters arrive in order of their senders' ranks. */
octkeep_status mail_deliver(Pool *pool, const Mail *outgoing, Mail *incoming);

/* Collective, and begins with `agree`. Sends new words between the two sides of a delivery: again
 * from `outgoing` to `incoming`, or back as answers. */
octkeep_status mail_move(Pool *pool, const Mail *from, const Mail *to);

#endif
