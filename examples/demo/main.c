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
  int sharing = 0;
  int ranks = 0;
  MPI_Comm_size(comm, &sharing);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  if (is_first_rank(comm)) {
    (void)fprintf(stderr, "octkeep-demo: %s\n", message ? message : "PETSc failed.");
  }
  if (sharing < ranks) {
    MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
  }
  return error;
}

static PetscErrorCode run_command(MPI_Comm comm, CommandLine *line) {
  Settings settings;
  Output output;
  PetscCall(options_resolve(comm, line, &settings, &output));
  forest_start(comm);
  PetscCall(run_case(comm, &settings, &output));
  /* PETSc would ignore an option that nothing asks for, misspelt or not. */
  return PetscOptionsLeft(NULL);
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
  /* Open MPI 4 would name a semaphore after each file, and fail where another user has that name.
   */
  setenv("OMPI_MCA_sharedfp", "^sm", 0);
  MPI_Init(&argc, &argv);
  const bool first = is_first_rank(MPI_COMM_WORLD);
  CommandLine line;
  const char *problem = options_split(&argc, argv, &line);
  int status = problem ? EXIT_USAGE : EXIT_SUCCESS;
  if (!problem && !line.values[OPTION_HELP]) {
    status = run_with_petsc(argc, argv, &line);
  } else if (first && problem) {
    (void)fprintf(stderr, "octkeep-demo: %s\n", problem);
  } else if (first) {
    options_print_help();
  }
  MPI_Finalize();
  return status;
}
