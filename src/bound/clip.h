/* Clips one field to its bounds, and gives the mass that this takes or adds to the nearest rows
 * that have room. */
#ifndef OCTKEEP_BOUND_CLIP_H
#define OCTKEEP_BOUND_CLIP_H

#include "bound/neighbours.h"
#include "bound/rows.h"

/* Collective. Pinned rows go back to their injected values. It leaves the share `rtol` of the mass,
 * and what finds no room within MAX_RADIUS, to close_gaps. */
octkeep_status clip_field(const Rows *rows, const Neighbours *neighbours, size_t field,
                          double rtol);

#endif
