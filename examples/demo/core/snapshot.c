#include "core/snapshot.h"

#include <ctype.h>
#include <dirent.h>
#include <errno.h>

#include "core/files.h"
#include "core/vtu.h"

#define TABLE_NAME "final.csv"
#define SERIES_NAME "fields.pvd"
#define FRAME_PREFIX "fields-"

enum { NAME_SIZE = 32 };

static void name_frame(int step, char name[NAME_SIZE]) {
  (void)snprintf(name, NAME_SIZE, FRAME_PREFIX "%06d.vtu", step);
}

/* The step of a VTK file that the demo named, or -1. */
static int frame_step(const char *name) {
  const size_t prefix = strlen(FRAME_PREFIX);
  if (strncmp(name, FRAME_PREFIX, prefix) != 0 || !isdigit((unsigned char)name[prefix])) {
    return -1;
  }
  const int step = (int)PetscMin(strtol(name + prefix, NULL, 10), INT_MAX);
  char own[NAME_SIZE];
  name_frame(step, own);
  return strcmp(name, own) == 0 ? step : -1;
}

/* The steps of the folder's VTK files, in order, on the first rank. The caller frees them. */
static PetscErrorCode list_frames(MPI_Comm comm, const char *folder, PetscInt **steps, int *count) {
  int rank = 0;
  struct dirent **entries = NULL;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  const int found = rank == 0 ? scandir(folder, &entries, NULL, NULL) : 0;
  PetscCall(check_file(comm, found < 0 ? errno : 0, "list", folder));
  PetscCall(PetscMalloc1(found, steps));
  *count = 0;
  for (int i = 0; i < found; ++i) {
    const int step = frame_step(entries[i]->d_name);
    if (step >= 0) {
      (*steps)[(*count)++] = step;
    }
    free(entries[i]);
  }
  free(entries);
  return PetscSortInt(*count, *steps);
}

/* The folder itself is the record of which files there are, so a resume needs no other. */
static PetscErrorCode write_series(const Simulation *simulation, const char *folder) {
  enum { LINE_SIZE = 64 + NAME_SIZE };
  MPI_Comm comm = simulation->mesh.comm;
  PetscInt *steps = NULL;
  int count = 0;
  char *text = NULL;
  size_t length = 0;
  PetscCall(list_frames(comm, folder, &steps, &count));
  PetscCall(PetscMalloc1((size_t)count * LINE_SIZE, &text));
  for (int i = 0; i < count; ++i) {
    char name[NAME_SIZE];
    name_frame((int)steps[i], name);
    length +=
        (size_t)snprintf(text + length, LINE_SIZE, "<DataSet timestep=\"%.17g\" file=\"%s\"/>\n",
                         (double)steps[i] * simulation->resolution.time_step, name);
  }
  SharedFile file;
  PetscCall(shared_open(comm, folder, SERIES_NAME, PETSC_TRUE, &file));
  shared_print(&file,
               "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n"
               "<Collection>\n");
  shared_write(&file, text, length);
  shared_print(&file, "</Collection>\n</VTKFile>\n");
  PetscCall(PetscFree(text));
  PetscCall(PetscFree(steps));
  return shared_close(&file);
}

PetscErrorCode snapshot_write_vtk(const Run *run, const char *folder) {
  char name[NAME_SIZE];
  name_frame(run->simulation.step, name);
  PetscCall(vtu_write(run, folder, name));
  return write_series(&run->simulation, folder);
}

PetscErrorCode snapshot_write_table(const Simulation *simulation, const char *folder) {
  enum { ROW_SIZE = 7 * 18 };
  const Mesh *mesh = &simulation->mesh;
  const int p = mesh->element->degree;
  SharedFile file;
  char *text = NULL;
  size_t length = 0;
  PetscCall(shared_open(mesh->comm, folder, TABLE_NAME, PETSC_TRUE, &file));
  PetscCall(PetscMalloc1((size_t)mesh->cell_count * ROW_SIZE, &text));
  for (int c = 0; c < mesh->cell_count; ++c) {
    const Cell *cell = &mesh->cells[c];
    double v[MAX_CELL_NODES];
    if (cell->origin[2] == 0) {
      mesh_gather(mesh, c, simulation->fields[0], v);
      length += (size_t)snprintf(text + length, ROW_SIZE, "%.9g,%.9g,%.9g,%.9g,%.9g,%.9g,%.9g\n",
                                 cell->origin[0], cell->origin[1], cell->size, v[0], v[p],
                                 v[p * (p + 1)], v[p * (p + 2)]);
    }
  }
  shared_print(&file, "x,y,size,v00,v10,v01,v11\n");
  shared_write(&file, text, length);
  PetscCall(PetscFree(text));
  return shared_close(&file);
}

static void remove_file(const char *folder, const char *name) {
  char path[PATH_SIZE];
  join_path(folder, name, path);
  (void)remove(path);
}

PetscErrorCode snapshot_remove_stale(const Simulation *simulation, const char *folder,
                                     int first_step) {
  MPI_Comm comm = simulation->mesh.comm;
  int rank = 0;
  PetscInt *steps = NULL;
  int count = 0;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCall(list_frames(comm, folder, &steps, &count));
  if (rank == 0) {
    remove_file(folder, TABLE_NAME);
    remove_file(folder, SERIES_NAME);
  }
  while (count > 0 && steps[count - 1] >= first_step) {
    char name[NAME_SIZE];
    name_frame((int)steps[--count], name);
    remove_file(folder, name);
  }
  PetscCall(PetscFree(steps));
  PetscCallMPI(MPI_Bcast(&count, 1, MPI_INT, 0, comm));
  return count > 0 ? write_series(simulation, folder) : 0;
}
