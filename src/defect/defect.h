/* Step 2: r_i = (w_old u_old - w v, N_i), where v is the injected field. */
#ifndef OCTKEEP_DEFECT_DEFECT_H
#define OCTKEEP_DEFECT_DEFECT_H

#include "correction/problem.h"
#include "defect/project.h"

/* How much of a Defect to fill in. */
typedef enum {
  DEFECT_BALANCE, /* its balance alone */
  DEFECT_VECTORS, /* all but the gaps by cell */
  DEFECT_GAPS     /* all */
} DefectDetail;

/* Collective. The defect's arrays go to `pool`. Frees the families' loads. */
octkeep_status assemble_defect(Pool *pool, const Field *field, Families *families,
                               const double *injected, DefectDetail detail, Defect *defect);

#endif
