/* Makes the integrals of each patch exact again, within the bounds and the relations.
 *
 * Each value moves in proportion to its room, and a small system for each patch says by how much.
 * It tries first the rows that step 5 has changed, each by no more than it has, then those that the
 * solve has changed, and only then all. */
#ifndef OCTKEEP_BOUND_CLOSE_H
#define OCTKEEP_BOUND_CLOSE_H

#include "bound/rows.h"

/* Collective. Sets *fits to whether it has closed every gap, but for round-off. */
octkeep_status close_gaps(const Rows *rows, bool *fits);

#endif
