/* Checked copies of the host's mesh and spaces. Nothing here communicates. */
#ifndef OCTKEEP_PLUGIN_ARGUMENTS_H
#define OCTKEEP_PLUGIN_ARGUMENTS_H

#include "core/pool.h"

bool import_mesh(Ranks *ranks, const octkeep_mesh *from, octkeep_mesh *mesh);

/* Copies the fields and their spaces into `pool`, and gives each field a name and a stride. Fields
 * that shared a space still do. Their settings are not checked. NULL on failure. */
octkeep_field *import_fields(Pool *pool, const octkeep_mesh *mesh, const octkeep_field *from,
                             size_t count);

#endif
