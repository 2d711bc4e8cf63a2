/* The connected components of an operator's slots on one rank. */
#ifndef OCTKEEP_MASS_COMPONENTS_H
#define OCTKEEP_MASS_COMPONENTS_H

#include "mass/operator.h"

/* Writes each slot's component, and returns their number. The sink is a last one, not counted. */
size_t operator_find_components(const MassOperator *op, int32_t *components);

#endif
