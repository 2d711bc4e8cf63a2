/* The command line. */
#ifndef DEMO_OPTIONS_H
#define DEMO_OPTIONS_H

#include "core/run.h"

typedef enum {
  OPTION_TRANSFER,
  OPTION_LEVELS,
  OPTION_STEPS,
  OPTION_DEGREE,
  OPTION_OUTPUT,
  OPTION_PAPER,
  OPTION_END_TIME,
  OPTION_TIME_STEP,
  OPTION_BAND,
  OPTION_SEED,
  OPTION_RESUME,
  OPTION_RETUNE,
  OPTION_OVERWRITE,
  OPTION_CHECKPOINT_EVERY,
  OPTION_VTK_EVERY,
  OPTION_HELP,
  OPTION_COUNT
} Option;

typedef struct {
  const Case *problem;
  const char *values[OPTION_COUNT]; /* as typed; NULL for an option that was not given */
  char folder[PATH_SIZE];
} CommandLine;

/* Sorts the arguments, and moves PETSc's to the front of argv, leaving *argc of them. Runs before
 * PETSc does. Returns NULL, or what is wrong. */
const char *options_split(int *argc, char **argv, CommandLine *line);

const char *options_name(Option option);
void options_print_help(void);

/* Checks the values, and adds the case's defaults or the checkpoint's settings. `output` borrows
 * from `line`. Collective. */
PetscErrorCode options_resolve(MPI_Comm comm, CommandLine *line, Settings *settings,
                               Output *output);

#endif
