/* The table of variables, which reading, comparing and suggesting names all go by. */
#ifndef OCTKEEP_PLUGIN_SETTINGS_VARIABLES_H
#define OCTKEEP_PLUGIN_SETTINGS_VARIABLES_H

#include "settings.h"
#include "settings_text.h"

typedef struct {
  const char *name;
  const char *allowed; /* completes "Use ..." */
  /* Both are NULL for a variable that the loader reads. `show` gives equal strings for equal
   * settings only. */
  bool (*read)(Text value, Settings *settings);
  Phrase (*show)(const Settings *settings);
} Variable;

/* Ends with a NULL name. */
extern const Variable settings_variables[];

#endif
