/* What the method asks of the general way in: see WayIn in transfer/batch.h. */
#ifndef OCTKEEP_GENERAL_STEPS_H
#define OCTKEEP_GENERAL_STEPS_H

#include "correction/record.h"
#include "general/weigher.h"

/* Step 1. Collective, and begins and ends with `agree`. The host's values, but the old ones in kept
 * cells. */
octkeep_status general_inject(Pool *pool, const GeneralField *field, double *values);

/* Step 2. Collective. Also makes the field's tallies. */
octkeep_status general_defect(Pool *pool, const GeneralField *field, const double *injected,
                              DefectDetail detail, Defect *defect);

/* For step 3. The first is collective; `op` has its pool, space, kernel and region. */
octkeep_status general_assemble(const GeneralField *field, MassOperator *op);
void general_solve_cells(Pool *pool, const GeneralField *field, Defect *defect, double *values);

#endif
