/* Finds the owners of ghost DoFs from their global ids, with no table of global size. */
#ifndef OCTKEEP_SPACE_DIRECTORY_H
#define OCTKEEP_SPACE_DIRECTORY_H

#include "core/messages.h"
#include "space/halo.h"

/* Local DoF `ghost` is DoF `index` of `rank`. */
typedef struct {
  int rank;
  int32_t index, ghost;
} Owner;

/* Collective. Gives the owner of each ghost, in order of rank. */
octkeep_status directory_find_owners(Pool *pool, const Identities *identities, Owner **owners);

#endif
