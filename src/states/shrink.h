/* Brings a cell's fields into a set by shrinking them towards their means, which keeps their masses
 * (Zhang and Shu, 2010). */
#ifndef OCTKEEP_STATES_SHRINK_H
#define OCTKEEP_STATES_SHRINK_H

#include "states/hull.h"

/* `means` are in the set. values[f] has the coefficients of field f. `scratch` holds one element
 * for each field. */
void shrink_cell(Hull *hull, const StateSet *set, const Element *element, const double *means,
                 double *const *values, double *scratch);

#endif
