#include "words.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static bool is_blank(char c) { return isspace((unsigned char)c); }

void word_clean(const char *text, char word[WORD_SIZE]) {
  const char *end = text + strlen(text);
  while (text < end) {
    const bool quoted = end - text > 1 && *text == end[-1] && (*text == '"' || *text == '\'');
    const bool front = quoted || is_blank(*text);
    const bool back = quoted || (!front && is_blank(end[-1]));
    if (!front && !back) {
      break;
    }
    text += front;
    end -= back;
  }
  if (end - text >= WORD_SIZE) {
    text = "?";
    end = text + 1;
  }
  for (; text < end; ++text) {
    *word++ = (char)(*text == '_' ? '-' : tolower((unsigned char)*text));
  }
  *word = '\0';
}

bool word_to_real(const char *text, double *value) {
  char word[WORD_SIZE];
  word_clean(text, word);
  char *exponent = strchr(word, 'd');
  if (exponent) {
    *exponent = 'e';
  }
  char *end = NULL;
  *value = strtod(word, &end);
  return end != word && *end == '\0' && !strchr(word, 'x') && isfinite(*value);
}

bool word_to_integer(const char *text, int64_t *value) {
  double real = 0;
  /* 6.000 is six to some, and six thousand to others. */
  const bool ambiguous = strchr(text, '.') && !strpbrk(text, "eEdD");
  if (ambiguous || !word_to_real(text, &real) || real != floor(real) || fabs(real) >= 0x1p53) {
    return false;
  }
  *value = (int64_t)real;
  return true;
}

static int least(int a, int b) { return a < b ? a : b; }

static int edit_distance(const char *word, const char *name) {
  const int length = (int)strlen(word);
  int row[WORD_SIZE];
  for (int j = 0; j < WORD_SIZE; ++j) {
    row[j] = j;
  }
  for (; *name; ++name) {
    int diagonal = row[0]++;
    for (int j = 1; j <= length; ++j) {
      const int replaced = diagonal + (*name != word[j - 1]);
      diagonal = row[j];
      row[j] = least(replaced, least(row[j], row[j - 1]) + 1);
    }
  }
  return row[length];
}

void word_consider(Suggestion *suggestion, const char *name) {
  const size_t length = strlen(suggestion->word);
  const bool begins_it = length > 1 && strncmp(suggestion->word, name, length) == 0;
  const int distance = least(edit_distance(suggestion->word, name), begins_it ? 2 : WORD_SIZE);
  if (distance < (suggestion->best ? suggestion->distance : 3)) {
    suggestion->best = name;
    suggestion->distance = distance;
  }
}
