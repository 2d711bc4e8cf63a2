/* A run's state in one file that does not depend on the number of ranks. docs/demo.md gives the
 * format. All are collective. */
#ifndef DEMO_CHECKPOINT_H
#define DEMO_CHECKPOINT_H

#include "core/run.h"

#define CHECKPOINT_NAME "checkpoint.bin"

PetscErrorCode checkpoint_write(const Run *run, const char *folder);

/* Fills in the rest of `settings`, whose case must be the checkpoint's. */
PetscErrorCode checkpoint_read_settings(MPI_Comm comm, const char *folder, Settings *settings);

/* Makes the forest, mesh and fields of a run that has those settings, and sets its step. */
PetscErrorCode checkpoint_read(MPI_Comm comm, const char *folder, Run *run);

#endif
