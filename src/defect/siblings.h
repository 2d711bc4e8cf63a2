/* Keeps the means of a split discontinuous cell's children in the set of states.
 *
 * A polynomial that is in the set at its nodes can leave it in between, and so can a child's mean.
 * Siblings then even out their means as far as they must. Each works that out alone, level by
 * level, so they may be on different ranks. */
#ifndef OCTKEEP_DEFECT_SIBLINGS_H
#define OCTKEEP_DEFECT_SIBLINGS_H

#include "defect/defect.h"
#include "states/set.h"

/* Adds what each cell gains to the gaps of the set's fields. */
void trade_between_siblings(Pool *pool, const StateSet *set, const Field *const *fields,
                            const Defect *defects);

#endif
