/* The defect of coupled fields, which count as one with an integral for each: see field.h. */
#ifndef OCTKEEP_GENERAL_COUPLED_H
#define OCTKEEP_GENERAL_COUPLED_H

#include "correction/record.h"
#include "general/field.h"

/* Moves the mass in a comparison to the integral of component `own`, and tallies it. */
void coupled_book(const GeneralField *field, size_t own, Comparison *comparison);

/* Collective. Shares out each component's displaced mass as correction/displaced.h does, but as a
 * source in the defect, so that the solve fits it to the constraints. The defect is left with
 * none. */
octkeep_status coupled_return_displaced(Pool *pool, const GeneralField *field,
                                        const double *injected, Defect *defect);

#endif
