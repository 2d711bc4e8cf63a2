/* Brings whole cells of a continuous field or group into its set.
 *
 * The rows of a cell that fails its test mix with their neighbours, by about the share that would
 * mend a discontinuous cell. That disturbs the cells around it, though much less, so it is repeated
 * until all pass. */
#ifndef OCTKEEP_BOUND_SMOOTH_H
#define OCTKEEP_BOUND_SMOOTH_H

#include "bound/cells.h"
#include "bound/mix.h"

typedef struct {
  bool fits;
  int64_t hopeless; /* cells that fixed DoFs keep outside the set, over all ranks */
} Smoothed;

/* Collective. spaces[f] is that of field f. With NULL for `mixer` it only tests the cells, and
 * `fits` says whether all pass. */
octkeep_status smooth_cells(const Rows *rows, const Neighbours *neighbours, const Mixer *mixer,
                            const Space *const *spaces, Smoothed *outcome);

/* Collective. Pins the rows that reach a cell at the region's edge, which so stays as it was. */
octkeep_status pin_edge(Pool *pool, const Neighbours *neighbours, uint8_t *sorts);

#endif
