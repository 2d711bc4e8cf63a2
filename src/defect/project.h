/* Step 0: the local L2 projections of merged families, by one routine for the hook and `finish`.
 *
 * A family's load is the projection of (Jacobian times field) onto the parent's polynomials, as
 * values at the parent's Gauss points. The paper's R makes it from the children's values at theirs.
 * Only families of affine cells with no weight have one. For others the projection needs the
 * weights of the new cell, which the hook cannot know: see reweigh.h. */
#ifndef OCTKEEP_DEFECT_PROJECT_H
#define OCTKEEP_DEFECT_PROJECT_H

#include "defect/cell_reader.h"

typedef struct {
  Key parent;
  size_t old_count; /* of the old cells under it */
} Family;

/* The families of one field. A load depends on old cells alone, so it holds whatever the host does
 * to the mesh afterwards. */
typedef struct {
  Pool *pool;
  const Measure *measure;
  double *values, *scratch; /* of one cell */
  size_t points, size;      /* of a load, in one direction and in all */
  double *tests;            /* [node][point]: from a load to its moments */
  /* The halves of R: from a load, and from an old cell's nodes. */
  double *from_load[2], *from_nodes[2];
  double *part;

  size_t built; /* the forgotten ones included */
  size_t count, bucket_count;
  uint32_t *buckets; /* open addressing; holds 1 + an index into the two below */
  Family *families;
  double *loads;
} Families;

/* `pool` and `measure` must outlast the result. */
bool families_create(Pool *pool, const Measure *measure, Families *families);

/* Returns the load of `parent`, whose old descendants begin at `place` in `old_mesh`. Builds it,
 * and those of the families between, unless that has been done. Valid until the next call; NULL on
 * failure, and if the family has none. */
const double *families_project(Families *families, const OldMesh *old_mesh, size_t place,
                               Key parent);

/* Builds the load of every merged cell, unless the hook has been at work: the few that it missed
 * are built when they are asked for. */
void project_merged_cells(Families *families, const Lineage *lineage);

/* Frees the loads. Any that is asked for again is built again. */
void families_forget(Families *families);

/* The integrals of a load against the parent's basis functions. */
void families_test(const Families *families, const double *load, double *moments);

#endif
