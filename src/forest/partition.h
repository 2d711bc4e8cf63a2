/* Which stretch of the Morton curve each rank holds. */
#ifndef OCTKEEP_FOREST_PARTITION_H
#define OCTKEEP_FOREST_PARTITION_H

#include "forest/cells.h"

/* Collective, and begins with `agree`. Checks that the ranks' leaves join up into whole trees.
 * Rank r then holds the positions from (*cuts)[r] up to (*cuts)[r + 1]. They last until the next
 * call. */
octkeep_status partition_gather(Ranks *ranks, const Cells *cells, const Position **cuts);

#endif
