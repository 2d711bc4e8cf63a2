/* Reading words and numbers as people type them. */
#ifndef DEMO_WORDS_H
#define DEMO_WORDS_H

#include <stdbool.h>
#include <stdint.h>

enum { WORD_SIZE = 64 };

/* Drops blanks and pairs of quotes around the text, lowers its case, and turns _ into -. A text
 * that is too long becomes "?", which matches nothing. */
void word_clean(const char *text, char word[WORD_SIZE]);

/* Whether the text is all of one finite number. Fortran's 1d-3 counts; a decimal comma does not. */
bool word_to_real(const char *text, double *value);

/* The same for a whole number, such as 400 or 1e3, below 2^53. */
bool word_to_integer(const char *text, int64_t *value);

/* The likeliest of several names for a misspelt word. Start with `word` and zeros. */
typedef struct {
  const char *word;
  const char *best; /* NULL while no name is close */
  int distance;
} Suggestion;

void word_consider(Suggestion *suggestion, const char *name);

#endif
