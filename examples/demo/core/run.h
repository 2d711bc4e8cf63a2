/* A run of one case: its settings, its state, and the time loop. */
#ifndef DEMO_RUN_H
#define DEMO_RUN_H

#include "core/model.h"
#include "core/tuning.h"

/* What decides a run's results. A checkpoint keeps it. */
typedef struct {
  const Case *problem;
  Resolution resolution;
  uint64_t seed;
  int scheme; /* OCTKEEP_SCHEME_..., for the conserved fields */
  int last_step;
  Tuning tuning;
} Settings;

typedef struct Checkpoint Checkpoint;

typedef struct {
  const char *folder;
  bool overwrite;
  int checkpoint_every; /* steps; 0 for the first and last step alone */
  int vtk_every;        /* steps; 0 for no files; -1 for a tenth of the run */
  Checkpoint *resumed;  /* open; NULL for a new run */
  int format;           /* of that checkpoint */
} Output;

typedef struct {
  Settings settings;
  Simulation simulation;
  int field_count;
  Element element;
  Forest *forest;
  const octkeep_api *api;
  octkeep_context *context;
} Run;

/* Runs from time 0 or from the folder's checkpoint, and writes the folder's files. Collective. */
PetscErrorCode run_case(MPI_Comm comm, const Settings *settings, const Output *output);

/* A new run has the plugin, and gets its mesh from adapt_start or checkpoint_read. Collective. */
PetscErrorCode run_create(MPI_Comm comm, const Settings *settings, Run *run);
PetscErrorCode run_destroy(Run *run);

/* Replaces the mesh by the forest's, and the fields by zeros. Collective. */
PetscErrorCode run_renew_mesh(Run *run);

#endif
