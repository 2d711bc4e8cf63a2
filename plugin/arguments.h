/* Checked copies of the host's mesh and spaces. Nothing here communicates. */
#ifndef OCTKEEP_PLUGIN_ARGUMENTS_H
#define OCTKEEP_PLUGIN_ARGUMENTS_H

#include "general/adaptation.h"

bool import_mesh(Ranks *ranks, const octkeep_mesh *from, octkeep_mesh *mesh);

/* For the general way in. `adaptation` has its pool. With no cells, it is only to be checked. */
bool import_adaptation(const octkeep_adaptation *from, Adaptation *adaptation);

static inline bool has_cells(const Adaptation *adaptation) {
  return adaptation->host.old_cells || adaptation->host.new_cells;
}

/* Copies the fields and their spaces into `pool`, and gives each field a name and a stride. Fields
 * that shared a space still do. Their settings are not checked. NULL on failure. `mesh` is NULL for
 * the general way in. */
octkeep_field *import_fields(Pool *pool, const octkeep_mesh *mesh, const octkeep_field *from,
                             size_t count);

/* Gives each of those fields a copy of its space to itself, unless constraints couple it. */
void unshare_spaces(octkeep_field *fields, size_t count);

#endif
