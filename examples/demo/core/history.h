/* history.csv, which the first rank writes, a row at a time. All are collective. */
#ifndef DEMO_HISTORY_H
#define DEMO_HISTORY_H

#include "core/adapt.h"
#include "core/files.h"

typedef struct {
  FILE *file;
  char path[PATH_SIZE];
  int rows; /* those before a resume included */
  /* Over those rows, on the first rank. */
  int last_step;
  double first_mass;
  double largest_drift;
  double step_seconds;
  double transfer_seconds;
} History;

PetscErrorCode history_create(const Simulation *simulation, const char *folder, History *history);

/* Keeps the rows up to the simulation's step, and drops any that came after. A missing or empty
 * file gives a history without rows. One that cannot be trusted is an error, and stays as it is. */
PetscErrorCode history_resume(const Simulation *simulation, const char *folder, History *history);

PetscErrorCode history_add_row(History *history, const Simulation *simulation,
                               const Adaptation *adaptation, double step_seconds);

/* Puts the rows on disk, as a checkpoint needs them. */
PetscErrorCode history_sync(MPI_Comm comm, const History *history);
PetscErrorCode history_close(MPI_Comm comm, History *history);

#endif
