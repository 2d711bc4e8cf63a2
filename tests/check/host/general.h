/* An octree's adaptation as the general way in takes it, so that one problem can go through both.
 */
#ifndef CHECK_GENERAL_H
#define CHECK_GENERAL_H

#include <octkeep/general.h>

#include "host.h"

/* The arguments of `correct`, which a test may change before the call. */
typedef struct General {
  octkeep_adaptation adaptation;
  octkeep_cells old, new;
  octkeep_overlap *overlaps;
  octkeep_space spaces[MAX_HOST_FIELDS];
  octkeep_elements elements[MAX_HOST_FIELDS];
  octkeep_field fields[MAX_HOST_FIELDS];
} General;

/* From the host's two calls. Also puts the injected fields into the new arrays. */
General *general_describe(const Host *host);

#endif
