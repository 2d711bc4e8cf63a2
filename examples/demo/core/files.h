/* Files that all ranks share. Functions that take a communicator or a SharedFile are collective. */
#ifndef DEMO_FILES_H
#define DEMO_FILES_H

#include <petscsys.h>
#include <stdbool.h>

enum { PATH_SIZE = 4096, MESSAGE_SIZE = 1024 };

/* An error on every rank, with the message of the first that has failed, if any has. */
PetscErrorCode fail_together(MPI_Comm comm, bool failed, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* The same for a system call on `path`, where `error` is its errno or 0, and `action` a verb. */
PetscErrorCode check_file(MPI_Comm comm, int error, const char *action, const char *path);

bool is_first_rank(MPI_Comm comm);

/* Returns `path`. The options refuse a folder that leaves no room for the demo's names. */
char *join_path(const char *folder, const char *name, char path[PATH_SIZE]);

/* A file that is written takes its name when it is closed, whole and on disk. FILE_PRESERVE first
 * renames one that had the name and other contents, to NAME.bak, NAME.bak2 or the like. FILE_RETIRE
 * does so too, but leaves no file of the name. */
typedef enum { FILE_READ, FILE_REPLACE, FILE_PRESERVE, FILE_RETIRE } FileMode;

typedef struct {
  MPI_Comm comm;
  bool first; /* rank */
  FileMode mode;
  int folder; /* a descriptor */
  MPI_File handle;
  int64_t offset; /* on the first rank */
  char path[PATH_SIZE];
  char failure[MPI_MAX_ERROR_STRING]; /* the first on this rank, or empty */
} SharedFile;

/* Closing reports any failure, as shared_check does before. */
PetscErrorCode shared_open(MPI_Comm comm, const char *folder, const char *name, FileMode mode,
                           SharedFile *file);
PetscErrorCode shared_check(const SharedFile *file);
PetscErrorCode shared_close(SharedFile *file);

/* Reads or writes the file's next bytes, as its mode says: each rank's in turn. */
void shared_move(SharedFile *file, void *data, size_t bytes);

/* Writes the first rank's text. The other ranks need not call it. */
void shared_print(SharedFile *file, const char *format, ...) __attribute__((format(printf, 2, 3)));

#endif
