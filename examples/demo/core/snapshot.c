#include "core/snapshot.h"

/* The folder itself is the record of which files there are, so a resume needs no other. */
PetscErrorCode snapshot_write_series(const Simulation *simulation, const char *folder,
                                     int last_step, FileMode mode) {
  MPI_Comm comm = simulation->mesh.comm;
  PetscInt *steps = NULL;
  int count = 0;
  SharedFile file;
  PetscCall(folder_keep_frames(comm, folder, last_step, &steps, &count));
  /* Only the first rank's mode decides the name. */
  PetscCall(shared_open(comm, folder, SERIES_NAME, count > 0 ? mode : FILE_RETIRE, &file));
  shared_print(&file,
               "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n"
               "<Collection>\n");
  for (int i = 0; i < count; ++i) {
    shared_print(&file, "<DataSet timestep=\"%.17g\" file=\"" FRAME_NAME "\"/>\n",
                 (double)steps[i] * simulation->resolution.time_step, (int)steps[i]);
  }
  shared_print(&file, "</Collection>\n</VTKFile>\n");
  PetscCall(PetscFree(steps));
  return shared_close(&file);
}

PetscErrorCode snapshot_write_table(const Simulation *simulation, const char *folder,
                                    FileMode mode) {
  enum { ROW_SIZE = 7 * 18 };
  const Mesh *mesh = &simulation->mesh;
  const int p = mesh->element->degree;
  SharedFile file;
  char *text = NULL;
  size_t length = 0;
  PetscCall(shared_open(mesh->comm, folder, TABLE_NAME, mode, &file));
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
  shared_move(&file, text, length);
  PetscCall(PetscFree(text));
  return shared_close(&file);
}
