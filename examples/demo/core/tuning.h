/* What a run takes from outside its own options: the plugin's variables and the solvers' options.
 */
#ifndef DEMO_TUNING_H
#define DEMO_TUNING_H

#include "core/files.h"

/* Strings "OCTKEEP_NAME=value" and "-name=value", one after another, and then zeros. */
typedef struct {
  char text[32768];
  size_t size; /* of the strings */
} Tuning;

/* Lists this rank's, before any solver has been made. Collective. */
PetscErrorCode tuning_record(MPI_Comm comm, Tuning *tuning);

/* Puts `tuning` in the place of the process's own, and names what it drops. PETSc's options on the
 * command line win, and join it. Collective. */
PetscErrorCode tuning_restore(MPI_Comm comm, Tuning *tuning);

#endif
