/* The libFuzzer target. An input is an environment, one entry a line. Aborts if a property fails.
 */
#include <fenv.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "settings_variables.h"

enum { MAX_ENTRIES = 16, MESSAGE_ROOM = 384 };

static void require(bool holds, const char *property) {
  if (holds) return;
  fprintf(stderr, "FAILED  %s\n", property);
  abort();
}

static void require_whole_line(void *user, const char *line) {
  (void)user;
  const size_t length = strlen(line);
  require(length > 0 && strchr(".?", line[length - 1]), "a message is not cut short");
  for (; *line; ++line) require(*line >= ' ' && *line <= '~', "a message is printable");
}

static void require_in_range(const Settings *s) {
  require(s->scheme >= OCTKEEP_SCHEME_CONSERVATIVE && s->scheme <= OCTKEEP_SCHEME_LOCAL, "scheme");
  require(s->rtol >= MIN_RTOL && s->rtol < 1, "rtol");
  require(s->max_iterations >= 1 && s->max_iterations <= MAX_ITERATIONS, "max_iterations");
  require(s->layers >= MIN_LAYERS && s->layers <= MAX_LAYERS, "layers");
  require(s->solver <= SOLVER_BELOS, "solver");
  require(s->reserve_mb >= 0 && s->reserve_mb <= MAX_RESERVE_MB, "reserve_mb");
  require(s->lower <= s->upper, "the bounds are in order");
  require((s->bounds == OCTKEEP_BOUNDS_GIVEN) == (isfinite(s->lower) || isfinite(s->upper)),
          "given bounds have an end");
}

static void require_shown_values_read_back(const Settings *settings) {
  Settings again;
  char message[MESSAGE_ROOM];
  settings_read(NULL, &again, message, sizeof message);
  if (settings_differ(&again, settings, 1, message, sizeof message)) {
    require_whole_line(NULL, message);
  }
  for (const Variable *variable = settings_variables; variable->name; ++variable) {
    if (!variable->show) continue;
    const Phrase shown = variable->show(settings);
    require(variable->read((Text){shown.string, strlen(shown.string)}, &again),
            "a value that is shown can be typed");
  }
  require(again.rtol == settings->rtol && again.lower == settings->lower &&
              again.upper == settings->upper,
          "a number that is shown reads back as itself");
}

/* The C library, in the C locale, is the reference for every number that is accepted. */
static void require_same_as_strtod(const char *entry) {
  const char *equals = strchr(entry, '=');
  if (!equals) return;
  char *number = strdup(equals + 1), *end;
  double value;
  if (number && text_to_real((Text){number, strlen(number)}, &value)) {
    char *exponent = strpbrk(number, "dD");
    if (exponent) *exponent = 'e';
    require(strtod(number, &end) == value && *end == '\0', "a number is what strtod makes of it");
  }
  free(number);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  /* Each entry has a block of its own, so that AddressSanitizer sees a read past its end. */
  char *environment[MAX_ENTRIES + 1] = {NULL};
  for (size_t start = 0, count = 0; start < size && count < MAX_ENTRIES; ++count) {
    size_t end = start;
    while (end < size && data[end] != '\n') ++end;
    environment[count] = strndup((const char *)data + start, end - start);
    start = end + 1;
  }

  Settings settings;
  char message[MESSAGE_ROOM];
  feclearexcept(FE_ALL_EXCEPT);
  if (!settings_read(environment, &settings, message, sizeof message)) {
    require_whole_line(NULL, message);
  }
  require(!fetestexcept(FE_INVALID | FE_OVERFLOW | FE_UNDERFLOW), "nothing would trap");
  require_in_range(&settings);
  require_shown_values_read_back(&settings);
  if (!settings_check_names(environment, message, sizeof message)) {
    require_whole_line(NULL, message);
  }
  for (char **entry = environment; *entry; ++entry) {
    require_same_as_strtod(*entry);
    free(*entry);
  }
  return 0;
}
