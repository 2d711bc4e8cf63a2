#include "core/marks.h"

void mark_band(const Simulation *simulation, const double *field, double centre, Mark *marks) {
  const Mesh *mesh = &simulation->mesh;
  const double band = simulation->resolution.band;
  for (int cell = 0; cell < mesh->cell_count; ++cell) {
    double nodal[MAX_CELL_NODES];
    mesh_gather(mesh, cell, field, nodal);
    int above = 0;
    int below = 0;
    for (int i = 0; i < mesh->element->nodes; ++i) {
      above += nodal[i] > centre + band;
      below += nodal[i] < centre - band;
    }
    marks[cell] = PetscMax(above, below) == mesh->element->nodes ? MARK_COARSEN : MARK_REFINE;
  }
}

static void keep_to_levels(const Simulation *simulation, Mark *marks) {
  const Resolution *resolution = &simulation->resolution;
  for (int cell = 0; cell < simulation->mesh.cell_count; ++cell) {
    const int level = simulation->mesh.cells[cell].level + marks[cell];
    if (level < resolution->bulk_level || level > resolution->interface_level) {
      marks[cell] = MARK_KEEP;
    }
  }
}

/* Balance would split a family again if it merged beside a finer cell. Leaving those alone lets a
 * step whose mesh ends as it began skip the adaptation, the transfer and the solver's set-up. */
static PetscErrorCode keep_balance(const Mesh *mesh, Mark *marks) {
  const int n = mesh->element->nodes;
  int *finest = NULL;
  PetscCall(PetscCalloc1(mesh->node_count, &finest));
  for (int cell = 0; cell < mesh->cell_count; ++cell) {
    const int level = mesh->cells[cell].level + (marks[cell] == MARK_REFINE);
    for (int i = cell * n; i < (cell + 1) * n; ++i) {
      finest[mesh->cell_nodes[i]] = PetscMax(finest[mesh->cell_nodes[i]], level);
    }
  }
  int *ghosts = finest + mesh->owned_count;
  PetscCall(PetscSFReduceBegin(mesh->halo, MPI_INT, ghosts, finest, MPI_MAX));
  PetscCall(PetscSFReduceEnd(mesh->halo, MPI_INT, ghosts, finest, MPI_MAX));
  PetscCall(PetscSFBcastBegin(mesh->halo, MPI_INT, finest, ghosts, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(mesh->halo, MPI_INT, finest, ghosts, MPI_REPLACE));
  for (int cell = 0; cell < mesh->cell_count; ++cell) {
    for (int i = cell * n; marks[cell] == MARK_COARSEN && i < (cell + 1) * n; ++i) {
      if (finest[mesh->cell_nodes[i]] > mesh->cells[cell].level) {
        marks[cell] = MARK_KEEP;
      }
    }
  }
  return PetscFree(finest);
}

PetscErrorCode marks_create(const Simulation *simulation, const Forest *forest, Marks *marks) {
  const Mesh *mesh = &simulation->mesh;
  PetscCall(PetscCalloc1(mesh->cell_count, &marks->cells));
  PetscCall(simulation->problem->model->mark(simulation, marks->cells));
  keep_to_levels(simulation, marks->cells);
  PetscCall(keep_balance(mesh, marks->cells));
  forest->methods->keep_broken_families(forest, marks->cells);
  int found[2] = {0, 0};
  for (int cell = 0; cell < mesh->cell_count; ++cell) {
    found[0] |= marks->cells[cell] == MARK_REFINE;
    found[1] |= marks->cells[cell] == MARK_COARSEN;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, found, 2, MPI_INT, MPI_MAX, mesh->comm));
  marks->splits = found[0];
  marks->merges = found[1];
  return 0;
}
