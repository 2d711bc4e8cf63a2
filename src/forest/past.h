/* The old mesh with its fields, and the part of it that lies under a rank's new
 * cells. */
#ifndef OCTKEEP_FOREST_PAST_H
#define OCTKEEP_FOREST_PAST_H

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

/* Old cells in Morton order: guests from lower ranks, a run of the rank's own, which are not
 * copied, and guests from higher ranks. */
typedef struct {
  const Snapshot *own;
  Snapshot guests;
  size_t lower_count, own_first, own_count, count;
} Past;

typedef struct {
  const Snapshot *snapshot;
  size_t index;
} OldCell;

static inline Past past_of_own(const Snapshot *own) {
  return (Past){.own = own, .own_count = own->cells.count, .count = own->cells.count};
}

static inline OldCell past_cell(const Past *past, size_t place) {
  const size_t own = place - past->lower_count;
  if (own < past->own_count) return (OldCell){past->own, past->own_first + own};
  return (OldCell){&past->guests, place < past->lower_count ? place : place - past->own_count};
}

static inline Key old_key(OldCell cell) { return cell.snapshot->cells.keys[cell.index]; }
static inline Shape old_shape(OldCell cell) {
  return cells_shape(&cell.snapshot->cells, cell.index);
}

/* May use `buffer`. */
static inline const double *old_values(OldCell cell, size_t field, double *buffer) {
  const OldValues own = cell.snapshot->fields[field];
  const size_t first = cell.index * own.width;
  if (!own.dofs) return own.values + first;
  for (size_t i = 0; i < own.width; ++i) buffer[i] = own.values[own.dofs[first + i]];
  return buffer;
}

/* Collective. Sends each old cell to every rank whose new stretch it overlaps, by `cuts`. */
octkeep_status past_migrate(Pool *pool, const Snapshot *own, const Position *cuts, Past *past);

/* Consecutive new cells that are consecutive cells of one snapshot: affine, and as they were. */
typedef struct {
  uint32_t first, count;
} Kept;

typedef struct {
  /* For each new cell, the place in the past of the first old cell that it overlaps. That is the
   * same cell, its ancestor, or the first of its descendants, as their levels tell. */
  uint32_t *sources;
  Kept *kept; /* in order, up to an empty one that begins after the last cell */
} Match;

bool past_match(Pool *pool, const Past *past, const Cells *cells, Match *match);

#endif
