/* Adapting the mesh. This is where the host meets the plugin. All are collective. */
#ifndef DEMO_ADAPT_H
#define DEMO_ADAPT_H

#include "core/run.h"

typedef struct {
  double energy;           /* afterwards */
  double energy_jump;      /* 0 unless a family merged */
  double transfer_seconds; /* in the plugin, hook included */
} Adaptation;

PetscErrorCode adapt_load_plugin(MPI_Comm comm, Run *run);

/* Makes the first forest, mesh and fields. */
PetscErrorCode adapt_start(MPI_Comm comm, Run *run);

/* Moves each cell by at most one level towards the model's marks, and transfers the fields. */
PetscErrorCode adapt_step(Run *run, Adaptation *result);

#endif
