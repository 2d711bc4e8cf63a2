/* The functions phi along which a continuous field takes its displaced mass: see displaced.h.
 *
 * Beside a wall, phi has a layer that is as thin as the wall's cells. A later merge projects it
 * onto exactly the coarser mesh's phi, and so takes out what the split put in, if every projection
 * is orthogonal in one inner product. Where cells change shape, that takes nominal weights.
 *
 * An invariant g has the projection of g, and its field has f = 1. A product such as g v would
 * spare a zero background, but two of those do not undo each other. */
#ifndef OCTKEEP_CORRECTION_DIRECTIONS_H
#define OCTKEEP_CORRECTION_DIRECTIONS_H

#include "correction/displaced.h"
#include "correction/solve.h"

/* Adds the integrals of g_k w `values` against the basis functions, over this rank's cells, to
 * `load`. Both are by DoF, and g_0 is 1. With `nominal`, w is the nominal weight. */
typedef void (*TestField)(Pool *pool, const void *source, size_t k, bool nominal,
                          const double *values, double *load);

/* One field after its solve, which was on the whole mesh. */
typedef struct {
  const Backend *backend;
  const MassOperator *op;
  Tolerance tolerance;
  const char *name;
  TestField test;
  const void *source;
  size_t components;
  const Space *space;     /* the operator's, but for its offsets */
  const double *injected; /* [DoF] */
  const double *lifting;  /* [DoF] or NULL: the host's change of its walls, which that includes */
  const Defect *defect;
  Correction *correction;
  bool may_scale;
} Solved;

/* Collective. The vectors go to `pool`. Counts its solves in the field's correction. */
octkeep_status find_directions(Pool *pool, const Solved *field, Directions *directions);

#endif
