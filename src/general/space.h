/* A space of the general way in, with a copy of each cell and DoF for each coupled field. */
#ifndef OCTKEEP_GENERAL_SPACE_H
#define OCTKEEP_GENERAL_SPACE_H

#include "general/field.h"

static inline size_t coupled_count(const octkeep_space *space) {
  return space->elements->coupled_count > 1 ? (size_t)space->elements->coupled_count : 1;
}

/* Collective. */
octkeep_status general_space_create(const Tables *tables, const octkeep_space *description,
                                    Space *space);

/* Copies the field's result into the host's arrays. */
void general_write(const GeneralField *field);

#endif
