/* A run's state in one file that does not depend on the number of ranks. docs/demo.md gives the
 * format. All are collective. */
#ifndef DEMO_CHECKPOINT_H
#define DEMO_CHECKPOINT_H

#include "core/history.h"

PetscErrorCode checkpoint_write(const Run *run, const Output *output, History *history);

/* Fills in the rest of `settings`, whose case must be the checkpoint's, and the intervals and the
 * checkpoint of `output`. */
PetscErrorCode checkpoint_open(MPI_Comm comm, Settings *settings, Output *output);

/* Makes the forest, mesh, fields and history of a run that has those settings, and sets its step.
 * Closes and frees the checkpoint. */
PetscErrorCode checkpoint_read(Checkpoint *checkpoint, Run *run, History *history);

#endif
