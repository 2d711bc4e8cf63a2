/* The output folder, and which of its files are a run's. All are collective. */
#ifndef DEMO_FOLDER_H
#define DEMO_FOLDER_H

#include "core/run.h"

#define CHECKPOINT_NAME "checkpoint.bin"
#define HISTORY_NAME "history.csv"
#define TABLE_NAME "final.csv"
#define SERIES_NAME "fields.pvd"
#define FRAME_NAME "fields-%06d.vtu"

/* Makes the folder, and keeps other runs out of it until the first rank closes `lock` or ends. A
 * new run is refused if there are another's files, or removes them if it may overwrite. */
PetscErrorCode folder_claim(MPI_Comm comm, const Output *output, int *lock);

/* Removes the VTK files from after `last_step`, and gives the steps of the others, in order, on the
 * first rank. The caller frees them. */
PetscErrorCode folder_keep_frames(MPI_Comm comm, const char *folder, int last_step,
                                  PetscInt **steps, int *count);

#endif
