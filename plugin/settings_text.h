/* Words and numbers as people type them, for the plugin's variables and the demo's options. No
 * result here depends on the host's locale. */
#ifndef OCTKEEP_PLUGIN_SETTINGS_TEXT_H
#define OCTKEEP_PLUGIN_SETTINGS_TEXT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A piece of a string, with no terminator of its own. */
typedef struct {
  const char *start;
  size_t length;
} Text;

/* A string short enough to return, and to put several in one message. */
typedef struct {
  char string[96];
} Phrase;

/* What lies within the blanks and pairs of quotes around start[0, length). */
Text text_trim(const char *start, size_t length);

char text_upper(char letter);

/* Whether it is `word`, in any letter case. */
bool text_is(Text text, const char *word);

/* Reads a decimal number with an exponent in e or d, or "inf", correctly rounded. Refuses a nonzero
 * magnitude outside [1e-300, 1e300), which could trap in a host with floating-point traps on. */
bool text_to_real(Text text, double *value);

/* Reads a whole number in [least, most]. Takes 1e3 and 1000.0 too, but not 1.000, which half the
 * world writes for a thousand. */
bool text_to_count(Text text, int32_t least, int32_t most, int32_t *count);

/* In double quotes, shortened if long, and with unprintable bytes as \xNN. */
Phrase text_quote(Text text);

/* The shortest form that text_to_real reads back as `value`. */
Phrase text_of_real(double value);

#endif
