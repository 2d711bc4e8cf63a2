/* octkeep-demo: a finite-element host on p4est and PETSc. docs/demo.md is its manual. */
#include <petscsys.h>
#ifdef __GLIBC__
#include <malloc.h>
#endif

#include "options.h"

enum { EXIT_USAGE = 2 };

/* One line in place of PETSc's traceback. An error that the other ranks do not share would leave
 * them waiting, so it ends them too. */
static PetscErrorCode report_error(MPI_Comm comm, int line, const char *function, const char *file,
                                   PetscErrorCode error, PetscErrorType type, const char *message,
                                   void *context) {
  (void)line, (void)function, (void)file, (void)context;
  if (type == PETSC_ERROR_REPEAT) {
    return error;
  }
  int rank = 0;
  int sharing = 0;
  int ranks = 0;
  MPI_Comm_rank(comm, &rank);
  MPI_Comm_size(comm, &sharing);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  if (rank == 0) {
    (void)fprintf(stderr, "octkeep-demo: %s\n", message ? message : "PETSc failed.");
  }
  if (sharing < ranks) {
    MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
  }
  return error;
}

/* PETSc ignores an option that nothing asks for, misspelt or not. */
static PetscErrorCode warn_of_unused_options(MPI_Comm comm) {
  PetscInt count = 0;
  char **names = NULL;
  PetscCall(PetscOptionsLeftGet(NULL, &count, &names, NULL));
  for (PetscInt i = 0; i < count; ++i) {
    PetscCall(
        PetscFPrintf(comm, stderr, "octkeep-demo: PETSc has not used the option -%s.\n", names[i]));
  }
  return PetscOptionsLeftRestore(NULL, &count, &names, NULL);
}

static PetscErrorCode run_command(MPI_Comm comm, CommandLine *line) {
  Settings settings;
  Output output;
  PetscCall(options_resolve(comm, line, &settings, &output));
  forest_start(comm);
  PetscCall(run_case(comm, &settings, &output));
  return warn_of_unused_options(comm);
}

static int run_with_petsc(int argc, char **argv, CommandLine *line) {
#ifdef __GLIBC__
  /* Each new mesh would otherwise fault all of its arrays in again, page by page. */
  mallopt(M_MMAP_MAX, 0);
  mallopt(M_TRIM_THRESHOLD, INT_MAX);
#endif
  if (PetscInitialize(&argc, &argv, NULL, NULL) || PetscPushErrorHandler(report_error, NULL)) {
    return EXIT_FAILURE;
  }
  const PetscErrorCode error = run_command(PETSC_COMM_WORLD, line);
  if (PetscFinalize() || error) {
    return error == PETSC_ERR_USER_INPUT ? EXIT_USAGE : EXIT_FAILURE;
  }
  return EXIT_SUCCESS;
}

int main(int argc, char **argv) {
  int rank = 0;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  CommandLine line;
  const char *problem = options_split(&argc, argv, &line);
  int status = problem ? EXIT_USAGE : EXIT_SUCCESS;
  if (!problem && !line.values[OPTION_HELP]) {
    status = run_with_petsc(argc, argv, &line);
  } else if (rank == 0 && problem) {
    (void)fprintf(stderr, "octkeep-demo: %s\n", problem);
  } else if (rank == 0) {
    options_print_help();
  }
  MPI_Finalize();
  return status;
}
