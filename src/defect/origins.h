/* Which old DoF each new one was, wherever a kept cell has it. With this, a field passes through
 * the part of the mesh that did not change DoF by DoF, and not once for each cell round a DoF. */
#ifndef OCTKEEP_DEFECT_ORIGINS_H
#define OCTKEEP_DEFECT_ORIGINS_H

#include "forest/lineage.h"
#include "space/space.h"

typedef struct {
  int32_t dof, old_dof;
} Origin;

/* It covers the rank's own old cells. Those from other ranks bring values and no numbering. */
typedef struct {
  const Lineage *lineage;
  const Space *space;
  int32_t *old_dofs; /* [DoF], or -1 */
  Origin *others;    /* of DoFs that were several */
  size_t other_count;
} Origins;

/* `old_cell_dofs` is the snapshot's numbering. */
bool origins_trace(Pool *pool, const Lineage *lineage, const Space *space,
                   const int32_t *old_cell_dofs, Origins *origins);

/* Fills `values` from the kept cells, with NaN for the DoFs that are in none. */
void origins_copy(const Origins *origins, size_t field, double *values);

/* Copies `values`, with NaN for each that is not what all its kept cells had. */
void origins_confirm(const Origins *origins, size_t field, const double *values, double *confirmed);

#endif
