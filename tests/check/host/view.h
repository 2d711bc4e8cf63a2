/* One rank's share of a space, as a host describes it to the plugin. */
#ifndef CHECK_VIEW_H
#define CHECK_VIEW_H

#include "forest.h"

typedef enum {
  LNODES,    /* needs a forest; with leaves it stands for OWN */
  OWN,       /* the first rank to touch a DoF owns it, and global ids run 0, 1, ... */
  SCRAMBLED, /* any rank, touching it or not; shuffled indices; ids with gaps, above 2^32 */
  NUMBERING_COUNT
} Numbering;

/* Which cells each rank has. */
typedef struct {
  int rank, size;
  int *starts;
} Share;

/* The arrays are writable, so that a test can spoil them. */
typedef struct {
  octkeep_space described;
  octkeep_constraints constraints;
  int count;
  int *dofs; /* the whole space's DoF for each local one */
  int32_t *cell_dofs, *row_dofs, *masters;
  int64_t *global_ids, *starts;
  double *weights, *offsets;
} View;

View *view_own(const Space *space, const Share *share, bool scrambled);
View *view_lnodes(const Space *space, const Share *share, Lnodes lnodes);

#endif
