/* Files that all ranks share, through plain POSIX calls, so a path is only ever a path. */
#ifndef DEMO_FILES_H
#define DEMO_FILES_H

#include <petscsys.h>

enum { PATH_SIZE = 4096, MESSAGE_SIZE = 1024 };

/* An error on every rank, with the first message, if any rank gives one. Collective. */
PetscErrorCode fail_together(MPI_Comm comm, const char *message);

/* The same for a system call on `path`, where `error` is its errno or 0, and `action` a verb. */
PetscErrorCode check_file(MPI_Comm comm, int error, const char *action, const char *path);

/* Makes a folder and its parents. Collective. */
PetscErrorCode make_folder(MPI_Comm comm, const char *path);

/* The options refuse a folder that leaves no room for the demo's names. */
void join_path(const char *folder, const char *name, char path[PATH_SIZE]);

typedef struct {
  MPI_Comm comm;
  int rank;
  PetscBool writing;
  int descriptor;
  int error;
  int64_t offset;
  char path[PATH_SIZE];
} SharedFile;

/* A file that is written takes its name when it is closed, whole and on disk. Closing reports any
 * failure of a write, and shared_check that of a read. All are collective. */
PetscErrorCode shared_open(MPI_Comm comm, const char *folder, const char *name, PetscBool writing,
                           SharedFile *file);
PetscErrorCode shared_check(const SharedFile *file);
PetscErrorCode shared_close(SharedFile *file);

/* Write or read the file's next bytes: each rank's in turn. Collective. */
void shared_write(SharedFile *file, const void *data, size_t bytes);
void shared_read(SharedFile *file, void *data, size_t bytes);

/* Writes the first rank's text. Collective. */
void shared_print(SharedFile *file, const char *format, ...) __attribute__((format(printf, 2, 3)));

#endif
