/* A row of numbers for each step. The checkpoint stores them, and history.csv shows them. */
#ifndef DEMO_HISTORY_H
#define DEMO_HISTORY_H

#include "core/adapt.h"

/* Rows are kept, counted and written on the first rank alone. */
typedef struct {
  MPI_Comm comm;
  const Model *model;
  int width; /* of a row */
  int count;
  int room;
  double *rows;
  FILE *file;
  char path[PATH_SIZE];
  int tallied; /* rows, over which these are taken: */
  double largest_drift;
  double step_seconds;
  double transfer_seconds;
} History;

History history_create(MPI_Comm comm, const Model *model);
size_t history_bytes(const History *history);

/* Keeps the first rows, and leaves new ones unset. */
PetscErrorCode history_resize(History *history, int count);

/* The rest are collective. This appends the simulation's row, also to the file if it is open. */
PetscErrorCode history_record(History *history, const Simulation *simulation,
                              const Adaptation *adaptation, double step_seconds);

/* Writes history.csv anew, and keeps it open. In a resumed run, a file that has anything but these
 * rows and later ones, as the demo writes them, is first given another name. After a checkpoint of
 * format 1, the history is its row and the first; it takes the file's rows between the two. */
PetscErrorCode history_open(History *history, const Output *output);

/* Closes the file, and frees the rows. */
PetscErrorCode history_close(History *history);

#endif
