/* Which old DoF each new one was, wherever a kept cell has it. With this, a field passes through
 * the part of the mesh that did not change DoF by DoF, and not once for each cell round a DoF. */
#ifndef OCTKEEP_TRANSFER_ORIGINS_H
#define OCTKEEP_TRANSFER_ORIGINS_H

#include "transfer/job.h"

typedef struct {
  int32_t dof, old_dof;
} Origin;

/* It covers the rank's own old cells. Guests bring values and no numbering. */
typedef struct Origins {
  int32_t *old_dofs; /* [DoF], or -1 */
  Origin *others;    /* of DoFs that were several */
  size_t other_count;
} Origins;

/* `old_cell_dofs` is the snapshot's numbering. */
bool origins_trace(Pool *pool, const Lineage *lineage, const Space *space,
                   const int32_t *old_cell_dofs, Origins *origins);

/* Fills job->values from the kept cells, with NaN for the DoFs that are in none. */
void origins_copy(const Job *job);

/* Copies job->values, with NaN for each that is not what all its kept cells had. */
void origins_confirm(const Job *job, double *confirmed);

#endif
