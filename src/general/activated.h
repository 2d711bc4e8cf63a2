/* A merged cell some of whose children were inactive. Its field counts as having been the injected
 * one there, for the sake of the projection, but the mass to keep is that on the other children. */
#ifndef OCTKEEP_GENERAL_ACTIVATED_H
#define OCTKEEP_GENERAL_ACTIVATED_H

#include "general/weigher.h"

static inline bool is_activated_in_part(const GeneralField *field, size_t cell) {
  return activated_parts(field, cell) > 0 && !is_activated(field, cell);
}

/* Enters the part of the new cell that the overlap covers, and returns the new element's table
 * there. NULL if the old cell was active, and on failure. */
const Table *enter_activated_part(Weigher *weigher, const octkeep_overlap *overlap);

/* The mass and the volume, in `values[0]` and `volume`, of all such parts of a new cell whose
 * coefficients are `values`. */
Integrals integrate_activated_parts(Weigher *weigher, size_t cell, const double *values);

#endif
