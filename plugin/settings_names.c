/* Finds misspelt variables, which would otherwise be ignored for the whole of a run. Module systems
 * set names such as OCTKEEP_ROOT, OCTKEEP_LIB and OCTKEEP_PLUGIN_DIR, which must not count. */
#include <stdio.h>
#include <string.h>

#include "settings_variables.h"

enum { MAX_KEY = 32, MAX_EDITS = 2, SHORT_WORD = 5, FAR = 2 * MAX_KEY };

static const char prefix[] = "OCTKEEP";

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

/* The words follow the prefix. As with MAXITER or ITERATIONS, and TOLERANCE for RTOL. */
static bool is_part_of(const char *word, const char *known) {
  return (strlen(word) >= SHORT_WORD - 1 && strstr(known, word)) ||
         (strncmp(word, "TOL", 3) == 0 && strstr(known, "TOL"));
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
    const char *word = known.letters + strlen(prefix);
    const bool is_near = distance <= (strlen(word) < SHORT_WORD ? 1 : MAX_EDITS) ||
                         (has_prefix(key) && is_part_of(key->letters + strlen(prefix), word));
    if (is_near && distance < shortest) {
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
  return false;
}

bool settings_check_names(char *const *environment, char *message, size_t capacity) {
  for (; environment && *environment; ++environment) {
    const Text name = {*environment, strcspn(*environment, "=")};
    const Key key = key_of(name.start, name.length);
    const char *nearest =
        has_letters_of_prefix(&key) && !is_known(name) ? nearest_name(&key) : NULL;
    if (!nearest || strlen(name.start) <= name.length + 1) continue;
    const Phrase quoted = text_quote(name);
    snprintf(message, capacity,
             "the variable %s is not a setting. Did you mean %s? Rename it or unset it.",
             quoted.string, nearest);
    return false;
  }
  return true;
}
