/* A numbering from p4est_lnodes. */
#ifndef OCTKEEP_SPACE_LNODES_H
#define OCTKEEP_SPACE_LNODES_H

#include "space/numbering.h"

/* Takes the counts, the ids and the cells' nodes as p4est has them. */
bool lnodes_read(Ranks *ranks, const void *lnodes, const Basis *basis, Numbering *numbering);

/* Where a cell hangs, p4est lists the nodes of its parent's face or edge in place of its own. This
 * gives each such node of the cell an implied DoF, and a row that interpolates it. */
bool lnodes_imply_hanging_nodes(Pool *pool, const void *lnodes, const Basis *basis,
                                Numbering *numbering);

Identities lnodes_identities(const void *lnodes, const Basis *basis);

#endif
