/* Builds the mass operator on the leaves of an octree, tuned by blocks where cells allow it. */
#ifndef OCTKEEP_MASS_OCTREE_ASSEMBLE_H
#define OCTKEEP_MASS_OCTREE_ASSEMBLE_H

#include "forest/cells.h"
#include "mass/operator.h"
#include "quadrature/measure.h"

/* The bilinear form (w u, v) on a mesh. */
typedef struct {
  const Geometry *geometry;
  const Cells *cells;
  const Measure *measure;
  SpaceVector density; /* all NULL unless a field is part of w */
} MassForm;

/* Collective. `op` has its pool, space, kernel and region, and gets the rest. With `keeps_patches`,
 * the parts of the region that share no DoF stay unconnected. */
octkeep_status assemble_operator(MassForm form, bool keeps_patches, MassOperator *op);

#endif
