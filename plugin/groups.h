/* The rules for the fields of a group, and the settings that they share. */
#ifndef OCTKEEP_PLUGIN_GROUPS_H
#define OCTKEEP_PLUGIN_GROUPS_H

#include "core/ranks.h"

/* For fields with no default left. Gives all of a group its first admissible function, and the
 * strictest of their other settings. */
bool groups_resolve(Ranks *ranks, octkeep_field *fields, size_t count);

#endif
