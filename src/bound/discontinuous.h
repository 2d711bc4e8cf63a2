/* Step 5 for a discontinuous field or group: each cell shrinks towards its mean until it is in the
 * set of states. */
#ifndef OCTKEEP_BOUND_DISCONTINUOUS_H
#define OCTKEEP_BOUND_DISCONTINUOUS_H

#include "correction/problem.h"
#include "states/set.h"

/* Collective. Steps 1 to 4 are linear, but for where displaced mass goes. After that, this sets
 * each dependent of the set's relations from the other fields. */
void restore_cell_relations(const Space *space, const StateSet *set, double *const *values,
                            Defect *defects);

/* Collective. values[f] and defects[f] are those of the set's field f. With `may_share`, a cell
 * whose mean is outside the set trades mass with others. Sets *fits to whether all means are inside
 * in the end; one that is only out of bounds is clipped instead, and shows as an open gap. */
octkeep_status bound_discontinuous(Pool *pool, const Space *space, const StateSet *set,
                                   bool may_share, double *const *values, Defect *defects,
                                   bool *fits);

#endif
