/* Structs that cross the ABI may come from an older or a newer header than the plugin's. */
#ifndef OCTKEEP_PLUGIN_STRUCTS_H
#define OCTKEEP_PLUGIN_STRUCTS_H

#include "core/ranks.h"

#define END_OF(type, member) (offsetof(type, member) + sizeof(((type *)0)->member))

/* Copies the host's struct, which must reach past `member`. What it lacks becomes zero; what the
 * plugin does not know of must be zero. */
#define IMPORT(ranks, type, member, from, to) \
  import_struct(ranks, #type, END_OF(type, member), from, to, sizeof(type))
bool import_struct(Ranks *ranks, const char *type, size_t least, const void *from, void *to,
                   size_t size);

/* Fills the host's struct as far as both reach, and leaves its `size`. */
octkeep_status export_struct(Ranks *ranks, const char *type, const void *from, size_t size,
                             void *to);

#endif
