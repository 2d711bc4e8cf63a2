#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#include "settings_text.h"

#include <errno.h>
#include <fenv.h>
#include <locale.h>
#include <math.h>
#include <octkeep/loader.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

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

/* The C library has this one ready, so getting it takes no memory and cannot fail. */
static locale_t c_locale(void) { return newlocale(LC_ALL_MASK, "C", (locale_t)0); }

bool text_to_real(Text text, double *value) {
  char number[128], *end;
  if (text.length == 0 || text.length >= sizeof number) return false;
  for (size_t i = 0; i < text.length; ++i) {
    const char letter = text_upper(text.start[i]);
    number[i] = letter == 'D' ? 'E' : letter;
  }
  number[text.length] = '\0';
  /* These spell INFINITY, but neither NAN nor a hexadecimal number. */
  if (strspn(number, "0123456789+-.EINFTY") < text.length) return false;

  const locale_t locale = c_locale();
  fenv_t host;
  feholdexcept(&host); /* 1e999 overflows */
  errno = 0;
  const double read = strtod_l(number, &end, locale);
  const bool in_range =
      errno == 0 && (read == 0 || isinf(read) || (fabs(read) >= 1e-300 && fabs(read) < 1e300));
  fesetenv(&host);
  freelocale(locale);
  if (*end || !in_range) return false;
  *value = read == 0 ? 0 : read; /* -0 would be shown as another setting than 0 */
  return true;
}

bool text_to_count(Text text, int32_t least, int32_t most, int32_t *count) {
  double value;
  if (text.length > 4 && memcmp(text.start + text.length - 4, ".000", 4) == 0) return false;
  if (!text_to_real(text, &value) || value < least || value > most) return false;
  *count = (int32_t)value;
  return *count == value;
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

Phrase text_of_real(double value) {
  Phrase phrase;
  const locale_t locale = c_locale(), host = uselocale(locale);
  for (int precision = 15; precision <= 17; ++precision) {
    double again;
    const int length = snprintf(phrase.string, sizeof phrase.string, "%.*g", precision, value);
    if (text_to_real((Text){phrase.string, (size_t)length}, &again) && again == value) break;
  }
  uselocale(host);
  freelocale(locale);
  return phrase;
}
