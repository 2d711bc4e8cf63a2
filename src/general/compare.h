/* Compares one new cell with the old ones that it overlaps, at the points of the smaller of each
 * pair. */
#ifndef OCTKEEP_GENERAL_COMPARE_H
#define OCTKEEP_GENERAL_COMPARE_H

#include "correction/record.h"
#include "general/parts.h"

typedef struct {
  const GeneralField *field;
  Adaptation *adaptation;
  Parts parts;
  Weigher weigher;
  double *buffer, *unused, *change, *scratch;

  /* The new cell at hand. */
  size_t cell, component, kind, size;
  const double *now;
  double lift;
  double sampled; /* the integral of |w| at the points of its overlaps */
  Sum gaps[MAX_INTEGRALS];
  Reweighed found;
} Comparer;

bool general_comparer_create(Pool *pool, const GeneralField *field, Parts parts,
                             Comparer *comparer);

/* For the space's cell number `index`, which has not been activated as a whole. Its integral 0 is
 * its component's mass. Writes its defect, unless that is NULL, and adds to the field's tallies of
 * removed and added mass. Returns false on failure. */
bool general_compare(Comparer *comparer, size_t index, const double *injected,
                     Comparison *comparison, double *defect);

#endif
