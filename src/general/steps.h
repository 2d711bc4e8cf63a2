/* What the method asks of the general way in: see WayIn in transfer/batch.h. */
#ifndef OCTKEEP_GENERAL_STEPS_H
#define OCTKEEP_GENERAL_STEPS_H

#include "correction/record.h"
#include "general/weigher.h"

/* Step 1. Collective, and begins and ends with `agree`. The host's values, but the old ones in kept
 * cells. */
octkeep_status general_inject(Pool *pool, const GeneralField *field, double *values);

/* Collective, and begins with `agree`. Completes `before` at the constrained DoFs, and clears
 * `is_witness` as correction/walls.h asks. */
octkeep_status general_witness(Pool *pool, const GeneralField *field, double *before,
                               uint8_t *is_witness);

/* Step 2. Collective. Also makes the field's tallies. */
octkeep_status general_defect(Pool *pool, const GeneralField *field, const double *injected,
                              DefectDetail detail, Defect *defect);

/* Makes the defect's vectors anew, in the nominal weights. */
void general_make_nominal(Pool *pool, const GeneralField *field, const double *injected,
                          Defect *defect);

/* A TestField. */
void general_test(Pool *pool, const GeneralField *field, size_t k, bool nominal,
                  const double *values, double *load);

/* For step 3. The first is collective; `op` has its pool, space, kernel and region. */
octkeep_status general_assemble(const GeneralField *field, MassOperator *op);
void general_solve_cells(Pool *pool, const GeneralField *field, Defect *defect, double *values);

#endif
