/* What each part of a split cell inherits.
 *
 * The host gives an old cell's map at its own points alone, and the parts may be on several ranks.
 * So a part's integrals are taken with the shape of the new cell, or with the old Jacobian if that
 * is constant. They are right if the parts tile the cell and their rules are exact, and then they
 * add up to the old integrals. Otherwise the parts can only take shares by volume. */
#ifndef OCTKEEP_GENERAL_PARTS_H
#define OCTKEEP_GENERAL_PARTS_H

#include "general/weigher.h"

/* Whether the parts add up, over all ranks: [0] of the split cells that are not simple, and [1] of
 * those that are. */
typedef struct {
  bool add_up[2];
} Parts;

/* Collective, and ends with `agree`. */
octkeep_status parts_check(Pool *pool, const GeneralField *field, Parts *parts);

/* Turns the integrals of a split cell with the coefficients `old` into those of its part. */
void parts_take(Parts parts, Weigher *weigher, const octkeep_overlap *overlap, const double *old,
                Integrals *integrals);

#endif
