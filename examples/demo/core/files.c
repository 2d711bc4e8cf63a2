#include "core/files.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

PetscErrorCode fail_together(MPI_Comm comm, const char *message) {
  int rank = 0;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  int first = message ? rank : INT_MAX;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, comm));
  if (first == INT_MAX) {
    return 0;
  }
  char shared[MESSAGE_SIZE];
  (void)snprintf(shared, sizeof shared, "%s", message ? message : "");
  PetscCallMPI(MPI_Bcast(shared, sizeof shared, MPI_CHAR, first, comm));
  SETERRQ(comm, PETSC_ERR_USER, "%s", shared);
}

PetscErrorCode check_file(MPI_Comm comm, int error, const char *action, const char *path) {
  char message[MESSAGE_SIZE];
  (void)snprintf(message, sizeof message, "cannot %s \"%.800s\": %s.", action, path,
                 error == ENODATA ? "it ends too early" : strerror(error));
  return fail_together(comm, error ? message : NULL);
}

static int make_with_parents(const char *path) {
  char part[PATH_SIZE];
  (void)snprintf(part, sizeof part, "%s/", path);
  for (char *slash = strchr(part + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
    *slash = '\0';
    if (mkdir(part, 0777) != 0 && errno != EEXIST) {
      return errno;
    }
    *slash = '/';
  }
  return access(part, W_OK) == 0 ? 0 : errno;
}

PetscErrorCode make_folder(MPI_Comm comm, const char *path) {
  int rank = 0;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  return check_file(comm, rank == 0 ? make_with_parents(path) : 0, "make the output folder", path);
}

void join_path(const char *folder, const char *name, char path[PATH_SIZE]) {
  (void)snprintf(path, PATH_SIZE, "%s/%s", folder, name);
}

static void name_draft(const SharedFile *file, char draft[PATH_SIZE]) {
  (void)snprintf(draft, PATH_SIZE, "%.*s.part", PATH_SIZE - 8, file->path);
}

static void note_failure(SharedFile *file, int failed) {
  if (failed && !file->error) {
    file->error = errno;
  }
}

PetscErrorCode shared_check(const SharedFile *file) {
  return check_file(file->comm, file->error, file->writing ? "write" : "read", file->path);
}

PetscErrorCode shared_open(MPI_Comm comm, const char *folder, const char *name, PetscBool writing,
                           SharedFile *file) {
  *file = (SharedFile){.comm = comm, .writing = writing, .descriptor = -1};
  char draft[PATH_SIZE];
  PetscCallMPI(MPI_Comm_rank(comm, &file->rank));
  join_path(folder, name, file->path);
  name_draft(file, draft);
  if (writing && file->rank == 0) {
    file->descriptor = open(draft, O_WRONLY | O_CREAT | O_TRUNC, 0666);
    note_failure(file, file->descriptor < 0);
  }
  PetscCall(shared_check(file));
  if (file->descriptor < 0) {
    file->descriptor = writing ? open(draft, O_WRONLY) : open(file->path, O_RDONLY);
    note_failure(file, file->descriptor < 0);
  }
  return shared_check(file);
}

PetscErrorCode shared_close(SharedFile *file) {
  note_failure(file, file->writing && fsync(file->descriptor) != 0);
  note_failure(file, close(file->descriptor) != 0);
  PetscCall(shared_check(file));
  char draft[PATH_SIZE];
  name_draft(file, draft);
  note_failure(file, file->writing && file->rank == 0 && rename(draft, file->path) != 0);
  return shared_check(file);
}

/* Writes `from`, or else reads `to`. */
static void move_bytes(SharedFile *file, const char *from, char *to, size_t bytes) {
  const int64_t own = (int64_t)bytes;
  int64_t end = 0;
  int64_t total = 0;
  MPI_Scan(&own, &end, 1, MPI_INT64_T, MPI_SUM, file->comm);
  MPI_Allreduce(&own, &total, 1, MPI_INT64_T, MPI_SUM, file->comm);
  for (size_t done = 0; done < bytes && !file->error;) {
    const off_t at = file->offset + end - own + (int64_t)done;
    const ssize_t moved = from ? pwrite(file->descriptor, from + done, bytes - done, at)
                               : pread(file->descriptor, to + done, bytes - done, at);
    if (moved > 0) {
      done += (size_t)moved;
    } else if (moved == 0 || errno != EINTR) {
      file->error = moved == 0 ? ENODATA : errno;
    }
  }
  file->offset += total;
}

void shared_write(SharedFile *file, const void *data, size_t bytes) {
  move_bytes(file, data, NULL, bytes);
}

void shared_read(SharedFile *file, void *data, size_t bytes) {
  move_bytes(file, NULL, data, bytes);
}

void shared_print(SharedFile *file, const char *format, ...) {
  char text[MESSAGE_SIZE];
  va_list arguments;
  va_start(arguments, format);
  (void)vsnprintf(text, sizeof text, format, arguments);
  va_end(arguments);
  shared_write(file, text, file->rank == 0 ? strlen(text) : 0);
}
