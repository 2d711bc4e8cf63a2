#include "core/history.h"

#include <errno.h>

#include "core/folder.h"

/* The columns of every case. The model's own follow. */
enum { STEP, TIME, CELLS, MASS, ENERGY, ENERGY_JUMP, STEP_SECONDS, TRANSFER_SECONDS, COMMON };
enum { MAX_ROW = COMMON + MAX_COLUMNS, LINE_SIZE = 48 * MAX_ROW };
static const char *const NAMES[COMMON] = {
    "step", "time", "cells", "mass", "energy", "energy_jump", "step_seconds", "transfer_seconds"};

History history_create(MPI_Comm comm, const Model *model) {
  History history = {.comm = comm, .model = model, .width = COMMON};
  while (history.width < MAX_ROW && model->columns[history.width - COMMON]) {
    ++history.width;
  }
  return history;
}

static double *row_at(const History *history, int index) {
  return history->rows + (size_t)index * (size_t)history->width;
}

size_t history_bytes(const History *history) {
  return (size_t)history->count * (size_t)history->width * sizeof *history->rows;
}

PetscErrorCode history_resize(History *history, int count) {
  const bool grows = count > history->room;
  history->count = count;
  history->room = grows ? 2 * count : history->room;
  return grows ? PetscRealloc(2 * history_bytes(history), &history->rows) : 0;
}

static PetscErrorCode append(History *history, const double *row) {
  PetscCall(history_resize(history, history->count + 1));
  return PetscArraycpy(row_at(history, history->count - 1), row, history->width);
}

static void tally(History *history) {
  while (history->tallied < history->count) {
    const double *row = row_at(history, history->tallied++);
    history->largest_drift = fmax(history->largest_drift, fabs(row[MASS] - history->rows[MASS]));
    history->step_seconds += row[STEP_SECONDS];
    history->transfer_seconds += row[TRANSFER_SECONDS];
  }
}

/* Without a row, the header. Returns `line`. */
static char *print_line(const History *history, const double *row, char line[LINE_SIZE]) {
  char *next = line;
  for (int i = 0; i < history->width; ++i) {
    const char *name = i < COMMON ? NAMES[i] : history->model->columns[i - COMMON];
    next += row ? sprintf(next, "%.17g,", row[i]) : sprintf(next, "%.46s,", name);
  }
  next[-1] = '\n';
  return line;
}

PetscErrorCode history_record(History *history, const Simulation *simulation,
                              const Adaptation *adaptation, double step_seconds) {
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
  if (history->model->measure) {
    PetscCall(history->model->measure(simulation, &row[COMMON]));
  }
  PetscCall(is_first_rank(mesh->comm) ? append(history, row) : 0);
  tally(history);
  char line[LINE_SIZE];
  FILE *file = history->file;
  const bool failed =
      file && (fputs(print_line(history, row, line), file) < 0 || fflush(file) != 0);
  return check_file(mesh->comm, failed ? errno : 0, "write", history->path);
}

/* Reads history.csv for as long as each line is what the demo would print for its numbers, and
 * keeps the rows up to the history's last step. `own` tells whether that was the whole file. */
static PetscErrorCode read_own_rows(const History *history, const char *folder, History *found,
                                    bool *own) {
  char path[PATH_SIZE];
  char line[LINE_SIZE];
  char printed[LINE_SIZE];
  double row[MAX_ROW] = {[STEP] = -1};
  FILE *file = fopen(join_path(folder, HISTORY_NAME, path), "r");
  *own =
      file && (!fgets(line, sizeof line, file) || !strcmp(line, print_line(found, NULL, printed)));
  while (*own && fgets(line, sizeof line, file)) {
    const double previous = row[STEP];
    char *next = line;
    for (int i = 0; i < found->width; ++i) {
      row[i] = strtod(next + (*next == ','), &next);
    }
    *own = row[STEP] > previous && !strcmp(line, print_line(found, row, printed));
    if (*own && row[STEP] <= row_at(history, history->count - 1)[STEP]) {
      PetscCall(append(found, row));
    }
  }
  if (file) {
    *own = *own && !ferror(file);
    (void)fclose(file);
  }
  return 0;
}

/* On other ranks or another machine, a mass differs by a few roundings of terms of size one. */
static bool are_alike(const double *a, const double *b) {
  return a[STEP] == b[STEP] && a[CELLS] == b[CELLS] && fabs(a[MASS] - b[MASS]) <= 1e-14;
}

PetscErrorCode history_open(History *history, const Output *output) {
  History found = history_create(history->comm, history->model);
  bool own = !output->resumed;
  PetscCall(!own && history->count > 0 ? read_own_rows(history, output->folder, &found, &own) : 0);
  if (output->format == 1 && found.count > 0 && are_alike(found.rows, history->rows) &&
      are_alike(row_at(&found, found.count - 1), row_at(history, history->count - 1))) {
    PetscCall(PetscFree(history->rows));
    *history = found;
  } else if (found.count > 0) {
    own = own && found.count <= history->count &&
          !memcmp(found.rows, history->rows, history_bytes(&found));
    PetscCall(PetscFree(found.rows));
  }
  tally(history);

  SharedFile file;
  PetscCall(shared_open(history->comm, output->folder, HISTORY_NAME,
                        own ? FILE_REPLACE : FILE_PRESERVE, &file));
  for (int i = -1; i < history->count; ++i) {
    char line[LINE_SIZE];
    shared_print(&file, "%s", print_line(history, i < 0 ? NULL : row_at(history, i), line));
  }
  PetscCall(shared_close(&file));
  history->file = file.first ? fopen(strcpy(history->path, file.path), "a") : NULL;
  return check_file(history->comm, file.first && !history->file ? errno : 0, "write", file.path);
}

PetscErrorCode history_close(History *history) {
  const int error = history->file && fclose(history->file) != 0 ? errno : 0;
  PetscCall(PetscFree(history->rows));
  return check_file(history->comm, error, "write", history->path);
}
