/* Reads the variables, and compares one rank's settings with another's. */
#include "settings.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "settings_variables.h"

static const Settings defaults = {.scheme = OCTKEEP_SCHEME_CONSERVATIVE,
                                  .max_iterations = 1000,
                                  .rtol = 1e-6,
                                  .layers = 4,
                                  .bounds = OCTKEEP_BOUNDS_NONE,
                                  .lower = -HUGE_VAL,
                                  .upper = HUGE_VAL,
                                  .bounds_at = OCTKEEP_AT_NODES,

                                  .kernel = KERNEL_AUTO,
                                  .solver = SOLVER_AUTO,
                                  .reserve_mb = 128,
                                  .log = false,
                                  .warnings = true};

/* The first entry counts, as with getenv. Empty if there is none. */
static Text find_value(char *const *environment, const char *name) {
  const size_t length = strlen(name);
  for (; environment && *environment; ++environment) {
    if (strncmp(*environment, name, length) == 0 && (*environment)[length] == '=') {
      const char *value = *environment + length + 1;
      return text_trim(value, strlen(value));
    }
  }
  return (Text){"", 0};
}

/* Whether the value would be right with points for its commas. */
static bool has_decimal_comma(const Variable *variable, Text value) {
  char mended[128];
  Settings scratch = defaults;
  if (value.length > sizeof mended) return false;
  for (size_t i = 0; i < value.length; ++i) {
    mended[i] = value.start[i];
    if (mended[i] == ',') mended[i] = '.';
  }
  return variable->read((Text){mended, value.length}, &scratch);
}

static void refuse(const Variable *variable, Text value, char *message, size_t capacity) {
  const Phrase quoted = text_quote(value);
  const char *fault = has_decimal_comma(variable, value)
                          ? "has a decimal comma, where a decimal point is needed"
                          : "is not allowed";
  snprintf(message, capacity, "%s=%s %s. Use %s.", variable->name, quoted.string, fault,
           variable->allowed);
}

bool settings_read(char *const *environment, Settings *settings, char *message, size_t capacity) {
  Settings read = defaults;
  *settings = defaults;
  for (const Variable *variable = settings_variables; variable->name; ++variable) {
    const Text value = find_value(environment, variable->name);
    if (variable->read && value.length > 0 && !variable->read(value, &read)) {
      refuse(variable, value, message, capacity);
      return false;
    }
  }
  *settings = read;
  return true;
}

bool settings_show(const Settings *settings, const char *name, char *value, size_t capacity) {
  for (const Variable *variable = settings_variables; name && variable->name; ++variable) {
    if (!variable->show || strcmp(variable->name, name) != 0) continue;
    const Phrase shown = variable->show(settings);
    snprintf(value, capacity, "%s", shown.string);
    return true;
  }
  return false;
}

bool settings_ask_for_log(char *const *environment) {
  const Variable *variable = settings_variables;
  while (strcmp(variable->name, "OCTKEEP_LOG") != 0) ++variable;
  Settings read = defaults;
  return variable->read(find_value(environment, variable->name), &read) && read.log;
}

/* Even a setting that could safely differ must not: it shows that the launcher has not passed the
 * environment on, and the next variable that the user sets will go the same way. */
bool settings_differ(const Settings *first, const Settings *mine, int rank, char *message,
                     size_t capacity) {
  for (const Variable *variable = settings_variables; variable->name; ++variable) {
    if (!variable->show) continue;
    const Phrase there = variable->show(first), here = variable->show(mine);
    if (strcmp(there.string, here.string) == 0) continue;
    snprintf(message, capacity,
             "the ranks' environments differ: %s is %s on rank 0 and %s on rank %d. Pass it to "
             "every rank, as with mpirun -x %s.",
             variable->name, there.string, here.string, rank, variable->name);
    return true;
  }
  return false;
}
