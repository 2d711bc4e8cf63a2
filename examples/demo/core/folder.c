#include "core/folder.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

/* The step of a VTK file that the demo named, or -1. */
static int frame_step(const char *name) {
  const int step = (int)PetscMin(strtol(name + strcspn(name, "0123456789"), NULL, 10), INT_MAX);
  char own[PATH_SIZE];
  (void)snprintf(own, sizeof own, FRAME_NAME, step);
  return strcmp(name, own) == 0 ? step : -1;
}

PetscErrorCode folder_keep_frames(MPI_Comm comm, const char *folder, int last_step,
                                  PetscInt **steps, int *count) {
  struct dirent **entries = NULL;
  const int found = is_first_rank(comm) ? scandir(folder, &entries, NULL, NULL) : 0;
  PetscCall(check_file(comm, found < 0 ? errno : 0, "list", folder));
  PetscCall(PetscMalloc1(found, steps));
  *count = 0;
  for (int i = 0; i < found; ++i) {
    const int step = frame_step(entries[i]->d_name);
    if (step > last_step) {
      (void)unlink(join_path(folder, entries[i]->d_name, (char[PATH_SIZE]){0}));
    } else if (step >= 0) {
      (*steps)[(*count)++] = step;
    }
    free(entries[i]);
  }
  free(entries);
  return PetscSortInt(*count, *steps);
}

/* The checkpoint goes first, so that what a kill leaves of an overwritten run cannot be resumed. */
static PetscErrorCode make_way(MPI_Comm comm, const char *folder, bool overwrite) {
  static const char *const NAMES[] = {CHECKPOINT_NAME, HISTORY_NAME, TABLE_NAME, SERIES_NAME, NULL};
  bool taken = false;
  for (const char *const *name = NAMES; *name && is_first_rank(comm); ++name) {
    char path[PATH_SIZE];
    join_path(folder, *name, path);
    taken = taken || (!(overwrite && unlink(path) == 0) && access(path, F_OK) == 0);
  }
  PetscInt *steps = NULL;
  int count = 0;
  PetscCall(folder_keep_frames(comm, folder, overwrite ? -1 : INT_MAX, &steps, &count));
  PetscCall(PetscFree(steps));
  return fail_together(comm, taken || count > 0,
                       "\"%.800s\" holds the files of another run. Give --resume to go on with it, "
                       "--overwrite to replace it, or another --output.",
                       folder);
}

/* Makes the folder and its parents, and opens the lock's file. Returns an errno, or 0. */
static int open_lock(const char *folder, int *lock) {
  char path[PATH_SIZE];
  join_path(folder, ".lock", path);
  for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
    *slash = '\0';
    if (mkdir(path, 0777) != 0 && errno != EEXIST) {
      return errno;
    }
    *slash = '/';
  }
  *lock = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0666);
  return *lock < 0 ? errno : 0;
}

PetscErrorCode folder_claim(MPI_Comm comm, const Output *output, int *lock) {
  const char *folder = output->folder;
  const bool first = is_first_rank(comm);
  PetscCall(check_file(comm, first ? open_lock(folder, lock) : 0, "use the output folder", folder));
  /* Any other error is that of a file system without locks, which must not stop all runs on it. */
  const bool in_use = first && flock(*lock, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
  PetscCall(fail_together(
      comm, in_use, "\"%.800s\" is in use by another run. Let that end, or give another --output.",
      folder));
  return output->resumed ? 0 : make_way(comm, folder, output->overwrite);
}
