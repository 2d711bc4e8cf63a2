#include "core/history.h"

#include <errno.h>
#include <unistd.h>

enum { STEP, TIME, CELLS, MASS, ENERGY, ENERGY_JUMP, STEP_SECONDS, TRANSFER_SECONDS, COMMON };

static int count_columns(const Model *model) {
  int count = 0;
  while (count < MAX_COLUMNS && model->columns[count]) {
    ++count;
  }
  return count;
}

static void tally(History *history, const double *row) {
  if (history->rows++ == 0) {
    history->first_mass = row[MASS];
  }
  history->largest_drift = fmax(history->largest_drift, fabs(row[MASS] - history->first_mass));
  history->step_seconds += row[STEP_SECONDS];
  history->transfer_seconds += row[TRANSFER_SECONDS];
}

/* Whether the next line is whole, and is the row that should follow. */
static PetscBool read_row(History *history) {
  char line[MESSAGE_SIZE];
  double row[COMMON];
  if (!fgets(line, sizeof line, history->file) || !strchr(line, '\n')) {
    return PETSC_FALSE;
  }
  char *next = line;
  for (int column = 0; column < COMMON; ++column) {
    const char *start = next;
    row[column] = strtod(start, &next);
    if (next++ == start) {
      return PETSC_FALSE;
    }
  }
  if (row[STEP] != history->rows) {
    return PETSC_FALSE;
  }
  tally(history, row);
  return PETSC_TRUE;
}

/* These two return an errno, or 0. */
static int reopen(History *history, int step) {
  char header[MESSAGE_SIZE];
  history->file = fopen(history->path, "r+");
  if (!history->file) {
    return errno;
  }
  PetscBool whole = fgets(header, sizeof header, history->file) != NULL;
  while (whole && history->rows <= step) {
    whole = read_row(history);
  }
  if (!whole) {
    return ENODATA;
  }
  const long end = ftell(history->file);
  return fseek(history->file, end, SEEK_SET) || ftruncate(fileno(history->file), end) ? errno : 0;
}

static int create(History *history, const Model *model) {
  history->file = fopen(history->path, "w");
  if (!history->file) {
    return errno;
  }
  (void)fputs("step,time,cells,mass,energy,energy_jump,step_seconds,transfer_seconds",
              history->file);
  for (int column = 0; column < count_columns(model); ++column) {
    (void)fprintf(history->file, ",%s", model->columns[column]);
  }
  return fputc('\n', history->file) == EOF ? errno : 0;
}

PetscErrorCode history_open(const Simulation *simulation, const Output *output, History *history) {
  int rank = 0;
  int error = 0;
  *history = (History){0};
  join_path(output->folder, "history.csv", history->path);
  PetscCallMPI(MPI_Comm_rank(simulation->mesh.comm, &rank));
  if (rank == 0) {
    error = output->resume ? reopen(history, simulation->step)
                           : create(history, simulation->problem->model);
  }
  return check_file(simulation->mesh.comm, error, output->resume ? "continue" : "write",
                    history->path);
}

PetscErrorCode history_add_row(History *history, const Simulation *simulation,
                               const Adaptation *adaptation, double step_seconds) {
  const Model *model = simulation->problem->model;
  const Mesh *mesh = &simulation->mesh;
  double row[COMMON + MAX_COLUMNS] = {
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
  const int count = COMMON + count_columns(model);
  for (int column = 0; history->file && column < count; ++column) {
    (void)fprintf(history->file, "%.17g%c", row[column], column + 1 < count ? ',' : '\n');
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
