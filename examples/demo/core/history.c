#include "core/history.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/history_rows.h"

#define HISTORY_NAME "history.csv"

typedef struct {
  char *bytes;
  size_t size;
} Text;

static void tally(History *history, const double *row) {
  if (history->rows++ == 0) {
    history->first_mass = row[MASS];
  }
  history->last_step = (int)row[STEP];
  history->largest_drift = fmax(history->largest_drift, fabs(row[MASS] - history->first_mass));
  history->step_seconds += row[STEP_SECONDS];
  history->transfer_seconds += row[TRANSFER_SECONDS];
}

/* The next three return an errno, or 0. Here, a file that is missing counts as empty. */
static int load(const char *path, Text *text) {
  struct stat status = {0};
  FILE *file = fopen(path, "r");
  int error = file ? 0 : errno;
  if (file && fstat(fileno(file), &status) != 0) {
    error = errno;
  }
  text->bytes = malloc((size_t)status.st_size + 1);
  if (file && text->bytes) {
    text->size = fread(text->bytes, 1, (size_t)status.st_size, file);
    error = ferror(file) ? errno : error;
  }
  if (file) {
    (void)fclose(file);
  }
  return !text->bytes ? ENOMEM : error == ENOENT ? 0 : error;
}

/* Writes the rows that are kept as the demo would have, and tallies them. */
static int tidy(History *history, RowReader *reader, Text *text) {
  const Model *model = reader->simulation->problem->model;
  double row[MAX_ROW] = {0};
  FILE *stream = open_memstream(&text->bytes, &text->size);
  if (!stream) {
    return errno;
  }
  rows_write_header(stream, model);
  while (rows_read(reader, row)) {
    rows_write(stream, model, row);
    tally(history, row);
  }
  const int failed = ferror(stream);
  return fclose(stream) != 0 || failed ? ENOMEM : 0;
}

/* The demo's own file is only cut back. Any other may hold its user's notes, and is set aside. */
static int reopen(History *history, const Text *found, const Text *kept) {
  const bool own = found->size >= kept->size && memcmp(found->bytes, kept->bytes, kept->size) == 0;
  if (!own && found->size > 0) {
    char backup[PATH_SIZE + 4];
    (void)snprintf(backup, sizeof backup, "%s.bak", history->path);
    if (rename(history->path, backup) != 0) {
      return errno;
    }
    (void)fprintf(stderr,
                  "octkeep-demo: another program has saved the history, so it is written anew. "
                  "The file as it was is \"%s\".\n",
                  backup);
  }
  history->file = fopen(history->path, "a");
  if (!history->file) {
    return errno;
  }
  if (own) {
    return ftruncate(fileno(history->file), (off_t)kept->size) != 0 ? errno : 0;
  }
  (void)fwrite(kept->bytes, 1, kept->size, history->file);
  return fflush(history->file) != 0 || ferror(history->file) ? errno : 0;
}

/* On the first rank. Leaves `message` alone unless it fails. */
static void continue_file(History *history, const Simulation *simulation, double mass,
                          char message[MESSAGE_SIZE]) {
  Text found = {0};
  Text kept = {0};
  RowReader reader = {0};
  int error = load(history->path, &found);
  if (!error) {
    rows_start(found.bytes, found.size, simulation, mass, &reader);
    error = tidy(history, &reader, &kept);
  }
  if (!error && !reader.problem[0]) {
    error = reopen(history, &found, &kept);
  }
  if (error || reader.problem[0]) {
    (void)snprintf(message, MESSAGE_SIZE,
                   "cannot continue \"%.380s\": %s. Restore the file, or move it away to resume "
                   "from the checkpoint alone.",
                   history->path, error ? strerror(error) : reader.problem);
  }
  free(found.bytes);
  free(kept.bytes);
}

PetscErrorCode history_resume(const Simulation *simulation, const char *folder, History *history) {
  MPI_Comm comm = simulation->mesh.comm;
  int rank = 0;
  double mass = 0;
  char message[MESSAGE_SIZE] = "";
  *history = (History){0};
  join_path(folder, HISTORY_NAME, history->path);
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCall(mesh_integral(&simulation->mesh, simulation->fields[0], &mass));
  if (rank == 0) {
    continue_file(history, simulation, mass, message);
  }
  PetscCall(fail_together(comm, message[0] ? message : NULL));
  PetscCallMPI(MPI_Bcast(&history->rows, 1, MPI_INT, 0, comm));
  return 0;
}

PetscErrorCode history_create(const Simulation *simulation, const char *folder, History *history) {
  int rank = 0;
  *history = (History){0};
  join_path(folder, HISTORY_NAME, history->path);
  PetscCallMPI(MPI_Comm_rank(simulation->mesh.comm, &rank));
  history->file = rank == 0 ? fopen(history->path, "w") : NULL;
  PetscCall(check_file(simulation->mesh.comm, rank == 0 && !history->file ? errno : 0, "write",
                       history->path));
  if (history->file) {
    rows_write_header(history->file, simulation->problem->model);
  }
  return 0;
}

PetscErrorCode history_add_row(History *history, const Simulation *simulation,
                               const Adaptation *adaptation, double step_seconds) {
  const Model *model = simulation->problem->model;
  const Mesh *mesh = &simulation->mesh;
  double row[MAX_ROW] = {
      [STEP] = simulation->step,
      [TIME] = simulation->step * simulation->resolution.time_step,
      [CELLS] = (double)mesh->global_cell_count,
      [ENERGY] = adaptation->energy,
      [ENERGY_JUMP] = adaptation->energy_jump,
      [STEP_SECONDS] = step_seconds,
      [TRANSFER_SECONDS] = adaptation->transfer_seconds,
  };
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &row[STEP_SECONDS], 2, MPI_DOUBLE, MPI_MAX, mesh->comm));
  PetscCall(mesh_integral(mesh, simulation->fields[0], &row[MASS]));
  if (model->measure) {
    PetscCall(model->measure(simulation, &row[COMMON]));
  }
  tally(history, row);
  if (history->file) {
    rows_write(history->file, model, row);
  }
  const int failed = history->file && fflush(history->file) != 0;
  return check_file(mesh->comm, failed ? errno : 0, "write", history->path);
}

PetscErrorCode history_sync(MPI_Comm comm, const History *history) {
  const int failed = history->file && fsync(fileno(history->file)) != 0;
  return check_file(comm, failed ? errno : 0, "write", history->path);
}

PetscErrorCode history_close(MPI_Comm comm, History *history) {
  const int failed = history->file && fclose(history->file) != 0;
  history->file = NULL;
  return check_file(comm, failed ? errno : 0, "write", history->path);
}
