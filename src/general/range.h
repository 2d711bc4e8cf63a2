/* The range of a field's values on this rank, in the general way in. */
#ifndef OCTKEEP_GENERAL_RANGE_H
#define OCTKEEP_GENERAL_RANGE_H

#include "general/field.h"

/* Of the old values of all components, which it also checks. */
Bounds general_old_range(Pool *pool, const GeneralField *field);

/* Collective, and begins with `agree`. Turns that range into the one for automatic bounds: the
 * host's own, if it gives one, widened to the values that it has given to what has become active.
 * For one component. */
octkeep_status general_automatic_range(Pool *pool, const GeneralField *field, Bounds *range);

#endif
