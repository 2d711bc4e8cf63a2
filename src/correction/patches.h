/* The parts of a region that each keep their own mass: its connected components under the local
 * scheme, and the whole of it otherwise. A patch may span ranks. */
#ifndef OCTKEEP_CORRECTION_PATCHES_H
#define OCTKEEP_CORRECTION_PATCHES_H

#include "core/messages.h"
#include "correction/problem.h"

/* A rank sees each patch as one or more parts. */
typedef struct {
  Pool *pool;
  size_t count;       /* of parts */
  int32_t *parts;     /* [slot]; NULL if there is one patch */
  const double *gaps; /* [part]: the mass that the correction must add to its whole patch */

  /* Each patch has a root, one of its parts, where its sums are made. */
  Messages to_roots, at_roots;
  int32_t *senders;     /* [word of to_roots], the part */
  const double *labels; /* [part], of its root */
  int32_t *roots;       /* [word of at_roots] */
} Patches;

static inline size_t part_of(const Patches *patches, size_t row) {
  return patches->parts ? (size_t)patches->parts[row] : 0;
}

/* The end of the run of rows from `row` on that are in one part. */
static inline size_t part_end(const Patches *patches, size_t row, size_t rows) {
  if (!patches->parts) return rows;
  const int32_t part = patches->parts[row];
  while (row < rows && patches->parts[row] == part) ++row;
  return row;
}

/* Collective. There is one patch unless the defect has gaps by cell. `injected` is by DoF. */
octkeep_status patches_find(Pool *pool, const MassOperator *op, const Defect *defect,
                            const double *injected, Patches *patches);

/* True for one part of each patch; if there is one patch, on every rank. */
bool patches_is_root(const Patches *patches, size_t part);

/* The number of parts, for a cell that has no row. */
size_t part_of_cell(const MassOperator *op, const Patches *patches, size_t cell);

/* Collective. Replaces each of values[part][width] by the sum over its patch. */
void patches_sum(const Patches *patches, size_t width, double *values);

#endif
