/* Step 2: r_i = (w (u_old - v), N_i), where v is the injected field and w the new weight. */
#ifndef OCTKEEP_DEFECT_DEFECT_H
#define OCTKEEP_DEFECT_DEFECT_H

#include "correction/record.h"
#include "defect/project.h"

/* Collective. The defect's arrays go to `pool`. Frees the families' loads. */
octkeep_status assemble_defect(Pool *pool, const Field *field, Families *families,
                               const double *injected, DefectDetail detail, Defect *defect);

#endif
