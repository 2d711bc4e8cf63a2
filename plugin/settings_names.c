/* Finds misspelt variables, which would otherwise be ignored for the whole of a run. */
#include <stdio.h>
#include <string.h>

#include "settings_variables.h"

enum { MAX_KEY = 32, MAX_EDITS = 2, LEAST_SHARED_LETTERS = 3, FAR = 2 * MAX_KEY };

static const char prefix[] = "OCTKEEP";

/* Environment modules and CMake users set these for any package. */
static const char *const not_settings[] = {"OCTKEEP_ROOT", "OCTKEEP_DIR", "OCTKEEP_HOME",
                                           "OCTKEEP_VERSION"};

/* A name's first letters and digits, in capitals. */
typedef struct {
  char letters[MAX_KEY + 1];
} Key;

static Key key_of(const char *name, size_t length) {
  Key key = {""};
  for (size_t i = 0, used = 0; i < length && used < MAX_KEY; ++i) {
    const char c = text_upper(name[i]);
    if ((c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9')) key.letters[used++] = c;
  }
  return key;
}

static bool has_prefix(const Key *key) {
  return strncmp(key->letters, prefix, strlen(prefix)) == 0;
}

static int least(int a, int b) { return a < b ? a : b; }

/* Letters to insert, delete, replace or swap with a neighbour, to turn one key into the other. */
static int edit_distance(const char *a, const char *b) {
  const int m = (int)strlen(a), n = (int)strlen(b);
  int d[MAX_KEY + 1][MAX_KEY + 1] = {{0}};
  for (int i = 0; i <= m; ++i) {
    for (int j = 0; j <= n; ++j) {
      d[i][j] = i + j;
      if (i == 0 || j == 0) continue;
      d[i][j] =
          least(least(d[i - 1][j], d[i][j - 1]) + 1, d[i - 1][j - 1] + (a[i - 1] != b[j - 1]));
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
        d[i][j] = least(d[i][j], d[i - 2][j - 2] + 1);
      }
    }
  }
  return d[m][n];
}

/* Whether one's first letters occur in the other, as with TOLERANCE and RTOL. */
static bool share_a_stem(const char *a, const char *b) {
  char stem_a[LEAST_SHARED_LETTERS + 1] = "", stem_b[LEAST_SHARED_LETTERS + 1] = "";
  if (strlen(a) < LEAST_SHARED_LETTERS || strlen(b) < LEAST_SHARED_LETTERS) return false;
  memcpy(stem_a, a, LEAST_SHARED_LETTERS);
  memcpy(stem_b, b, LEAST_SHARED_LETTERS);
  return strstr(a, stem_b) || strstr(b, stem_a);
}

/* A quick test that every key within MAX_EDITS of a setting passes, and few others do. A host may
 * make a context for each transfer, in an environment of hundreds of names. */
static bool has_letters_of_prefix(const Key *key) {
  size_t found = 0;
  for (size_t i = 0; i < strlen(prefix) + MAX_EDITS && key->letters[i]; ++i) {
    found += strchr(prefix, key->letters[i]) != NULL;
  }
  return found + MAX_EDITS >= strlen(prefix);
}

/* The name that was most likely meant, or NULL. */
static const char *nearest_name(const Key *key) {
  const char *nearest = NULL;
  int shortest = FAR;
  for (const Variable *variable = settings_variables; variable->name; ++variable) {
    const Key known = key_of(variable->name, strlen(variable->name));
    const int distance = edit_distance(key->letters, known.letters);
    const bool related = has_prefix(key) && share_a_stem(key->letters + strlen(prefix),
                                                         known.letters + strlen(prefix));
    if ((distance <= MAX_EDITS || related) && distance < shortest) {
      nearest = variable->name;
      shortest = distance;
    }
  }
  return nearest;
}

static bool is_known(Text name) {
  for (const Variable *variable = settings_variables; variable->name; ++variable) {
    if (strlen(variable->name) == name.length && !memcmp(variable->name, name.start, name.length)) {
      return true;
    }
  }
  for (size_t i = 0; i < sizeof not_settings / sizeof *not_settings; ++i) {
    if (text_is(name, not_settings[i])) return true;
  }
  return false;
}

static void append(char *line, size_t capacity, const char *first, const char *second) {
  const size_t used = strlen(line);
  snprintf(line + used, capacity - used, "%s%s", first, second);
}

static void describe(Text name, const char *nearest, char *line, size_t capacity) {
  const Phrase quoted = text_quote(name);
  snprintf(line, capacity, "the variable %s is not a setting and is ignored. ", quoted.string);
  if (nearest) {
    append(line, capacity, "Did you mean ", nearest);
  } else {
    for (const Variable *variable = settings_variables; variable->name; ++variable) {
      append(line, capacity, variable == settings_variables ? "The settings are " : ", ",
             variable->name);
    }
  }
  append(line, capacity, nearest ? "?" : ".", "");
}

void settings_warn_of_unknown(char *const *environment, void (*warn)(void *user, const char *line),
                              void *user) {
  for (; environment && *environment; ++environment) {
    const Text name = {*environment, strcspn(*environment, "=")};
    if (is_known(name)) continue;
    const Key key = key_of(name.start, name.length);
    if (!has_letters_of_prefix(&key)) continue;
    const char *nearest = nearest_name(&key);
    if (!nearest && !has_prefix(&key)) continue;
    char line[384];
    describe(name, nearest, line, sizeof line);
    warn(user, line);
  }
}
