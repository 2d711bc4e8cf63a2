#include "core/files.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

PetscErrorCode fail_together(MPI_Comm comm, bool failed, const char *format, ...) {
  int rank = 0;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  int first = failed ? rank : INT_MAX;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, comm));
  if (first == INT_MAX) {
    return 0;
  }
  char message[MESSAGE_SIZE];
  va_list arguments;
  va_start(arguments, format);
  (void)vsnprintf(message, sizeof message, format, arguments);
  va_end(arguments);
  PetscCallMPI(MPI_Bcast(message, sizeof message, MPI_CHAR, first, comm));
  SETERRQ(comm, PETSC_ERR_USER, "%s", message);
}

PetscErrorCode check_file(MPI_Comm comm, int error, const char *action, const char *path) {
  return fail_together(comm, error, "cannot %s \"%.800s\": %s.", action, path, strerror(error));
}

PetscErrorCode shared_check(const SharedFile *file) {
  return fail_together(file->comm, file->failure[0], "cannot %s \"%.800s\": %s.",
                       file->mode == FILE_READ ? "read" : "write", file->path, file->failure);
}

bool is_first_rank(MPI_Comm comm) {
  int rank = 0;
  MPI_Comm_rank(comm, &rank);
  return rank == 0;
}

char *join_path(const char *folder, const char *name, char path[PATH_SIZE]) {
  (void)snprintf(path, PATH_SIZE, "%s/%s", folder, name);
  return path;
}

static void note(SharedFile *file, int result) {
  int length = 0;
  if (result != MPI_SUCCESS && !file->failure[0]) {
    MPI_Error_string(result, file->failure, &length);
  }
}

PetscErrorCode shared_open(MPI_Comm comm, const char *folder, const char *name, FileMode mode,
                           SharedFile *file) {
  const bool reading = mode == FILE_READ;
  *file = (SharedFile){.comm = comm, .first = is_first_rank(comm), .mode = mode};
  join_path(folder, name, file->path);
  /* MPI never sees the user's path: ROMIO takes what precedes a colon for a type of file system,
   * and Open MPI 4 overruns a buffer with a long one. */
  file->folder = open(folder, O_RDONLY | O_DIRECTORY);
  PetscCall(check_file(comm, file->folder < 0 ? errno : 0, reading ? "read" : "write", file->path));
  char path[PATH_SIZE];
  (void)snprintf(path, sizeof path, "/proc/self/fd/%d/%s%s", file->folder, name,
                 reading ? "" : ".part");
  const int flags = reading ? MPI_MODE_RDONLY : MPI_MODE_WRONLY | MPI_MODE_CREATE;
  note(file, MPI_File_open(comm, path, flags, MPI_INFO_NULL, &file->handle));
  return shared_check(file);
}

static bool have_same_bytes(const char *path, const char *other) {
  FILE *files[2] = {fopen(path, "r"), fopen(other, "r")};
  bool same = files[0] && files[1];
  for (int byte = 0; same && byte != EOF;) {
    byte = getc(files[0]);
    same = byte == getc(files[1]);
  }
  for (int i = 0; i < 2; ++i) {
    (void)(files[i] && fclose(files[i]));
  }
  return same;
}

/* Gives the written file its name. Returns an errno, or 0. */
static int publish(const SharedFile *file) {
  char draft[PATH_SIZE + 16];
  char backup[PATH_SIZE + 16];
  (void)snprintf(draft, sizeof draft, "%s.part", file->path);
  if (file->mode != FILE_REPLACE && access(file->path, F_OK) == 0 &&
      !have_same_bytes(draft, file->path)) {
    (void)snprintf(backup, sizeof backup, "%s.bak", file->path);
    for (int number = 2; access(backup, F_OK) == 0; ++number) {
      (void)snprintf(backup, sizeof backup, "%s.bak%d", file->path, number);
    }
    if (rename(file->path, backup) != 0) {
      return errno;
    }
    (void)fprintf(stderr,
                  "octkeep-demo: \"%s\" is not what the checkpoint gives, and is kept as \"%s\".\n",
                  file->path, backup);
  }
  const bool renamed = rename(draft, file->path) == 0;
  return renamed && (file->mode != FILE_RETIRE || unlink(file->path) == 0) ? 0 : errno;
}

PetscErrorCode shared_close(SharedFile *file) {
  const bool writing = file->mode != FILE_READ;
  if (writing) {
    /* A killed run may have left a longer draft. */
    MPI_Bcast(&file->offset, 1, MPI_INT64_T, 0, file->comm);
    note(file, MPI_File_set_size(file->handle, file->offset));
    note(file, MPI_File_sync(file->handle));
  }
  note(file, MPI_File_close(&file->handle));
  (void)close(file->folder);
  PetscCall(shared_check(file));
  return check_file(file->comm, writing && file->first ? publish(file) : 0, "write", file->path);
}

/* In pieces that MPI's int can count. */
static void move_at(SharedFile *file, MPI_Offset at, char *data, MPI_Offset bytes) {
  const bool reading = file->mode == FILE_READ;
  for (int count = 0; bytes > 0 && !file->failure[0]; at += count, data += count, bytes -= count) {
    count = (int)PetscMin(bytes, 1 << 30);
    int moved = 0;
    MPI_Status status = {0};
    note(file, reading ? MPI_File_read_at(file->handle, at, data, count, MPI_BYTE, &status)
                       : MPI_File_write_at(file->handle, at, data, count, MPI_BYTE, &status));
    MPI_Get_count(&status, MPI_BYTE, &moved);
    if (moved != count && !file->failure[0]) {
      strcpy(file->failure, reading ? "it ends too early" : "the disk is full, or has failed");
    }
  }
}

void shared_move(SharedFile *file, void *data, size_t bytes) {
  const int64_t share = (int64_t)bytes + (file->first ? file->offset : 0);
  int64_t end = 0;
  MPI_Scan(&share, &end, 1, MPI_INT64_T, MPI_SUM, file->comm);
  MPI_Allreduce(&share, &file->offset, 1, MPI_INT64_T, MPI_SUM, file->comm);
  move_at(file, end - (int64_t)bytes, data, (int64_t)bytes);
}

void shared_print(SharedFile *file, const char *format, ...) {
  char text[MESSAGE_SIZE];
  va_list arguments;
  va_start(arguments, format);
  (void)vsnprintf(text, sizeof text, format, arguments);
  va_end(arguments);
  const int64_t length = file->first ? (int64_t)strlen(text) : 0;
  move_at(file, file->offset, text, length);
  file->offset += length;
}
