/* One field between two meshes, as the steps that know of octrees read it. */
#ifndef OCTKEEP_DEFECT_FIELD_H
#define OCTKEEP_DEFECT_FIELD_H

#include "correction/problem.h"
#include "defect/origins.h"
#include "quadrature/integrator.h"

typedef struct {
  const Lineage *lineage; /* which has its old values */
  const Measure *measure;
  const Space *space;             /* on the new mesh */
  const Origins *origins;         /* NULL for a discontinuous field */
  SpaceVector density;            /* the result of the field that weighs it, or all NULL */
  const Scaling *density_scaling; /* of that field, once it has its result */
  double largest;                 /* absolute old value, over all ranks */
} Field;

/* Changed cells lie scattered, where the processor cannot foresee the need for their data. */
ALWAYS_INLINE void field_prefetch(const Field *field, size_t cell) {
  const OldCell old = lineage_source(field->lineage, cell);
  const OldValues *values = &old.snapshot->fields[field->measure->field];
  __builtin_prefetch(field->space->numbering.cell_dofs + cell * values->width);
  __builtin_prefetch(field->lineage->cells.keys + cell);
  __builtin_prefetch(old.snapshot->cells.keys + old.index);
  __builtin_prefetch(old.snapshot->cells.volumes + old.index);
  if (values->dofs) __builtin_prefetch(values->dofs + old.index * values->width);
}

#endif
