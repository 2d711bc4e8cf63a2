/* The range of a field's values on this rank, in the general way in. */
#ifndef OCTKEEP_GENERAL_RANGE_H
#define OCTKEEP_GENERAL_RANGE_H

#include "general/field.h"

/* Of the old values of all components, which it also checks. */
Bounds general_old_range(Pool *pool, const GeneralField *field);

/* Collective, and begins with `agree`. Widens `range` to the values that the host has given to
 * what has become active, so that automatic bounds do not cut those off. For one component. */
octkeep_status general_add_activated_range(Pool *pool, const GeneralField *field, Bounds *range);

#endif
