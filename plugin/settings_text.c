#include "settings_text.h"

#include <math.h>
#include <octkeep/loader.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_DIGITS = 100, MAX_MAGNITUDE = 300, HUGE_EXPONENT = 100000 };

/* The number `digits` * 10^exponent, where `digits` has no leading zero. */
typedef struct {
  char digits[MAX_DIGITS];
  int count;
  long exponent;
} Decimal;

Text text_trim(const char *start, size_t length) {
  start = octkeep_detail_trim(start, &length);
  return (Text){start, length};
}

char text_upper(char letter) {
  return letter >= 'a' && letter <= 'z' ? (char)(letter - 'a' + 'A') : letter;
}

bool text_is(Text text, const char *word) {
  if (text.length != strlen(word)) return false;
  for (size_t i = 0; i < text.length; ++i) {
    if (text_upper(text.start[i]) != text_upper(word[i])) return false;
  }
  return true;
}

/* Removes and returns the first character if it is in `set`; otherwise returns 0. */
static char take(Text *text, const char *set) {
  if (text->length == 0 || !strchr(set, text->start[0])) return 0;
  --text->length;
  return *text->start++;
}

static char take_digit(Text *text) { return take(text, "0123456789"); }

static bool take_mantissa(Text *text, Decimal *decimal) {
  bool any_digit = false, after_point = false;
  for (;;) {
    if (!after_point && take(text, ".")) after_point = true;
    const char digit = take_digit(text);
    if (!digit) return any_digit;
    if (decimal->count == MAX_DIGITS) return false;
    any_digit = true;
    if (decimal->count > 0 || digit != '0') decimal->digits[decimal->count++] = digit;
    if (after_point) --decimal->exponent;
  }
}

static bool take_exponent(Text *text, Decimal *decimal) {
  if (!take(text, "eEdD")) return true;
  const bool negative = take(text, "+-") == '-';
  char digit = take_digit(text);
  if (!digit) return false;
  long exponent = 0;
  for (; digit; digit = take_digit(text)) {
    exponent = 10 * exponent + (digit - '0');
    if (exponent > HUGE_EXPONENT) return false;
  }
  decimal->exponent += negative ? -exponent : exponent;
  return true;
}

bool text_to_real(Text text, double *value) {
  const double sign = take(&text, "+-") == '-' ? -1 : 1;
  if (text_is(text, "inf") || text_is(text, "infinity")) {
    *value = sign * HUGE_VAL;
    return true;
  }
  Decimal decimal = {0};
  if (!take_mantissa(&text, &decimal) || !take_exponent(&text, &decimal) || text.length > 0) {
    return false;
  }
  if (decimal.count == 0) {
    *value = 0;
    return true;
  }
  const long magnitude = decimal.count - 1 + decimal.exponent;
  if (magnitude < -MAX_MAGNITUDE || magnitude >= MAX_MAGNITUDE) return false;

  /* Without a decimal point, strtod reads the same in every locale. */
  char plain[MAX_DIGITS + 32];
  snprintf(plain, sizeof plain, "%.*se%ld", decimal.count, decimal.digits, decimal.exponent);
  *value = sign * strtod(plain, NULL);
  return fabs(*value) < 1e300; /* rounding may have carried it up */
}

Phrase text_quote(Text text) {
  Phrase phrase = {"\""};
  size_t used = 1, i = 0;
  for (; i < text.length && used + sizeof "\\xNN...\"" <= sizeof phrase.string; ++i) {
    const unsigned char byte = (unsigned char)text.start[i];
    const bool printable = byte >= ' ' && byte <= '~';
    used +=
        (size_t)snprintf(phrase.string + used, sizeof "\\xNN", printable ? "%c" : "\\x%02X", byte);
  }
  snprintf(phrase.string + used, sizeof phrase.string - used, "%s\"", i < text.length ? "..." : "");
  return phrase;
}

/* printf's %g, with a point for the locale's decimal mark, which may take several bytes. */
static Phrase print_real(double value, int precision) {
  Phrase local, phrase = {""};
  snprintf(local.string, sizeof local.string, "%.*g", precision, value);
  size_t used = 0;
  for (const char *c = local.string; *c; ++c) {
    if (strchr("0123456789+-einf", *c)) {
      phrase.string[used++] = *c;
    } else if (used == 0 || phrase.string[used - 1] != '.') {
      phrase.string[used++] = '.';
    }
  }
  return phrase;
}

Phrase text_of_real(double value) {
  for (int precision = 15; precision < 17; ++precision) {
    const Phrase phrase = print_real(value, precision);
    double again;
    const Text text = {phrase.string, strlen(phrase.string)};
    if (text_to_real(text, &again) && again == value) return phrase;
  }
  return print_real(value, 17);
}
