/* Finds who owns and who reads each shared DoF, from the global ids, with no table of global size.
 */
#ifndef OCTKEEP_SPACE_DIRECTORY_H
#define OCTKEEP_SPACE_DIRECTORY_H

#include "core/messages.h"
#include "space/halo.h"

/* Local DoF `dof` is on `rank` too. */
typedef struct {
  int rank;
  int32_t dof;
} Link;

/* In order of rank. Two ranks list the DoFs that they share in the same order. */
typedef struct {
  size_t count;
  Link *links;
} Links;

/* Collective, and like messages.h does not agree. `extent` is the maximum over the ranks of
 * identities_extent, and has no negative id. */
void directory_link(Pool *pool, const Identities *identities, const double extent[2], Links *owners,
                    Links *readers);

#endif
