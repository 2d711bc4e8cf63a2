/* From a model's wishes to the changes that will really happen. */
#ifndef DEMO_MARKS_H
#define DEMO_MARKS_H

#include "core/model.h"

typedef struct {
  Mark *cells; /* the caller frees it with PetscFree */
  int splits;  /* whether any cell of any rank is to be refined */
  int merges;  /* or any family to be coarsened */
} Marks;

/* Collective. */
PetscErrorCode marks_create(const Simulation *simulation, const Forest *forest, Marks *marks);

#endif
