/* The old and the new cells of the general way in, checked: how they overlap, the points at which
 * they are compared, and their Jacobians there. Nothing here communicates. */
#ifndef OCTKEEP_GENERAL_ADAPTATION_H
#define OCTKEEP_GENERAL_ADAPTATION_H

#include <octkeep/general.h>

#include "general/cache.h"

/* Affine cells whose Jacobians are this close differ by the rounding of their corners. */
#define JACOBIAN_NOISE 1e-9

/* A kind's rule, on its own reference cell or placed in a larger one. */
typedef struct {
  octkeep_points points;
  const double *weights; /* for the reference cell that the points are on */
} PointSet;

typedef struct {
  Pool *pool;
  octkeep_adaptation host;
  octkeep_cells old, now;
  size_t *first_overlaps; /* [new cell + 1] */
  uint8_t *is_used;       /* [kind] */
  size_t most_points;
  double *reference_volumes; /* [kind] */
  PointSet *rules;           /* [kind] */
  Cache placed;              /* by kind and placement */
  double **jacobians;        /* [new cell] at its own points, once they have been asked for */
  double *spare;             /* room for those */
  size_t spare_count;
  double *nominal; /* [new cell], once they have been asked for */
} Adaptation;

/* `adaptation` has its first four members, which are the host's. With no cells, every kind counts
 * as used. */
bool adaptation_check(Adaptation *adaptation, bool has_cells);

static inline size_t kind_of(const octkeep_cells *cells, size_t cell) {
  return cells->kinds ? (size_t)cells->kinds[cell] : 0;
}

/* For messages. */
static inline const char *side_name(const Adaptation *adaptation, const octkeep_cells *cells) {
  return cells == &adaptation->old ? "old" : "new";
}

/* 0 unless the cell is affine. */
static inline double constant_jacobian(const octkeep_cells *cells, size_t cell) {
  return cells->jacobians ? cells->jacobians[cell] : 0;
}

/* Of a new cell. Those of the next one follow its last. */
static inline const octkeep_overlap *first_overlap(const Adaptation *adaptation, size_t cell) {
  return adaptation->host.overlaps + adaptation->first_overlaps[cell];
}

/* The volume of the new cell's reference cell over that of the old one's: exactly 1 if the two
 * rules differ only by their rounding. */
double overlap_volume_ratio(const Adaptation *adaptation, const octkeep_overlap *overlap);

/* The part of the larger cell that the smaller one takes. */
double overlap_share(const Adaptation *adaptation, const octkeep_overlap *overlap);

/* Where a point of the smaller cell of an overlap lies in the larger one. */
void place_point(size_t dim, const octkeep_placement *placement, const double *point,
                 double *placed);

/* NULL on failure. */
const PointSet *adaptation_place(Adaptation *adaptation, size_t kind, int32_t placement);

/* The points of an overlap, on the old cell's reference cell and on the new one's. They are those
 * of the smaller cell. Either is NULL on failure. */
typedef struct {
  const PointSet *on_old, *on_new;
} Meeting;

Meeting adaptation_meeting(Adaptation *adaptation, const octkeep_overlap *overlap);

/* Writes a cell's Jacobians at the points, and its positions unless that is NULL. `cells` is one of
 * the adaptation's. */
bool adaptation_map(Adaptation *adaptation, const octkeep_cells *cells, size_t cell,
                    const PointSet *set, double *jacobians, double *positions);

/* [new cell]: constant Jacobians that do not depend on the mesh, if the host has given the cells'
 * shares, and otherwise as little as one transfer can tell. NULL on failure. */
const double *adaptation_nominal_jacobians(Adaptation *adaptation);

#endif
