/* Finds the owners of ghost DoFs from their global ids, with no table of global size. */
#ifndef OCTKEEP_SPACE_DIRECTORY_H
#define OCTKEEP_SPACE_DIRECTORY_H

#include "core/mail.h"
#include "space/halo.h"

/* Local DoF `ghost` is DoF `index` of `rank`. */
typedef struct {
  int rank;
  int32_t index, ghost;
} Home;

/* Collective. Gives a home for each ghost, in order of rank. */
octkeep_status directory_find_homes(Pool *pool, const Identities *identities, Home **homes);

#endif
