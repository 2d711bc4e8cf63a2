/* The old mesh with its fields, and the part of it that lies under a rank's new
 * cells. */
#ifndef OCTKEEP_FOREST_OLD_MESH_H
#define OCTKEEP_FOREST_OLD_MESH_H

#include "forest/cells.h"

typedef struct {
  size_t width;        /* values in a cell */
  const int32_t *dofs; /* [cell][width], into `values`; NULL if those are in that order */
  double *values;      /* with `dofs`, there is a NaN at index -1 */
} OldValues;

typedef struct {
  Cells cells;
  size_t field_count;
  OldValues *fields;
} Snapshot;

/* The old cells under a rank's new ones, in Morton order: those received from lower ranks, a run of
 * the rank's own, which are not copied, and those received from higher ranks. */
typedef struct {
  const Snapshot *own;
  Snapshot received;
  size_t lower_count, own_first, own_count, count;
} OldMesh;

typedef struct {
  const Snapshot *snapshot;
  size_t index;
} OldCell;

static inline OldMesh old_mesh_of_own(const Snapshot *own) {
  return (OldMesh){.own = own, .own_count = own->cells.count, .count = own->cells.count};
}

static inline OldCell old_mesh_cell(const OldMesh *old_mesh, size_t place) {
  const size_t own = place - old_mesh->lower_count;
  if (own < old_mesh->own_count) return (OldCell){old_mesh->own, old_mesh->own_first + own};
  return (OldCell){&old_mesh->received,
                   place < old_mesh->lower_count ? place : place - old_mesh->own_count};
}

static inline Key old_key(OldCell cell) { return cell.snapshot->cells.keys[cell.index]; }
static inline Shape old_shape(OldCell cell) {
  return cells_shape(&cell.snapshot->cells, cell.index);
}

/* 0 if it is not known. */
static inline float old_diagonal(OldCell cell) {
  return cell.snapshot->cells.diagonals ? cell.snapshot->cells.diagonals[cell.index] : 0;
}

/* May use `buffer`. */
static inline const double *old_values(OldCell cell, size_t field, double *buffer) {
  const OldValues own = cell.snapshot->fields[field];
  const size_t first = cell.index * own.width;
  if (!own.dofs) return own.values + first;
  for (size_t i = 0; i < own.width; ++i) buffer[i] = own.values[own.dofs[first + i]];
  return buffer;
}

/* Collective, and does not agree. Sends each old cell to every rank whose new stretch it overlaps,
 * by `cuts`. */
void old_mesh_migrate(Pool *pool, const Snapshot *own, const Position *cuts, OldMesh *old_mesh);

/* Consecutive new cells that are consecutive cells of one snapshot: affine, and as they were. */
typedef struct {
  uint32_t first, count;
} Kept;

typedef struct {
  /* For each new cell, the place in the old mesh of the first old cell that it overlaps. That is
   * the same cell, its ancestor, or the first of its descendants, as their levels tell. */
  uint32_t *sources;
  Kept *kept; /* in order, up to an empty one that begins after the last cell */
} Match;

bool old_mesh_match(Pool *pool, const OldMesh *old_mesh, const Cells *cells, Match *match);

#endif
