#include "core/mesh.h"

#include "core/matrix.h"

static PetscErrorCode connect_ghosts(const Numbering *numbering, Mesh *mesh) {
  const int owned = mesh->owned_count;
  PetscCall(PetscMalloc1(mesh->node_count, &mesh->global_ids));
  for (int node = 0; node < mesh->node_count; ++node) {
    const int64_t id =
        node < owned ? numbering->first_node + node : numbering->ghost_ids[node - owned];
    PetscCall(PetscIntCast(id, &mesh->global_ids[node]));
  }
  PetscLayout layout = NULL;
  PetscCall(PetscLayoutCreateFromSizes(mesh->comm, owned, PETSC_DECIDE, 1, &layout));
  PetscCall(PetscSFCreate(mesh->comm, &mesh->halo));
  PetscCall(PetscSFSetGraphLayout(mesh->halo, layout, mesh->node_count - owned, NULL,
                                  PETSC_COPY_VALUES, mesh->global_ids + owned));
  return PetscLayoutDestroy(&layout);
}

static void place_nodes(Mesh *mesh) {
  const Element *element = mesh->element;
  double offsets[MAX_CELL_NODES][3] = {{0}};
  for (int i = 0; i < element->nodes; ++i) {
    for (int axis = 0; axis < 3; ++axis) {
      offsets[i][axis] = element->nodes_1d[element_node_index(element, i, axis)];
    }
  }
  for (int c = 0; c < mesh->cell_count; ++c) {
    const Cell *cell = &mesh->cells[c];
    const PetscBool *hangs = element->shapes[cell->hanging]->hangs;
    for (int i = 0; i < element->nodes; ++i) {
      double *position = &mesh->positions[3 * mesh->cell_nodes[c * element->nodes + i]];
      for (int axis = 0; axis < element->dimension && axis < 3; ++axis) {
        const double offset = offsets[i][axis];
        const double listed = hangs[i] ? 2 * offset - (cell->hanging >> axis & 1) : offset;
        position[axis] = cell->origin[axis] + cell->size * listed;
      }
    }
  }
}

static PetscErrorCode weigh_nodes(Mesh *mesh) {
  for (int node = 0; node < mesh->node_count; ++node) {
    double sum = 0;
    for (int k = mesh->row_starts[node]; k < mesh->row_starts[node + 1]; ++k) {
      sum += mesh->mass[k];
    }
    mesh->volumes[node] = sum;
  }
  PetscCall(mesh_sum_to_owners(mesh, 1, mesh->volumes));
  return mesh_update_ghosts(mesh, 1, mesh->volumes);
}

PetscErrorCode mesh_create(Forest *forest, Element *element, Mesh *mesh) {
  const Numbering *numbering = &forest->numbering;
  *mesh = (Mesh){
      .comm = forest->comm,
      .domain = forest->domain,
      .element = element,
      .global_cell_count = numbering->global_cell_count,
      .cell_count = numbering->cell_count,
      .cells = numbering->cells,
      .cell_nodes = numbering->cell_nodes,
      .node_count = numbering->node_count,
      .owned_count = numbering->owned_count,
  };
  for (int cell = 0; cell < mesh->cell_count; ++cell) {
    PetscCall(element_prepare_shape(element, mesh->cells[cell].hanging));
  }
  PetscCall(connect_ghosts(numbering, mesh));
  PetscCall(PetscCalloc1(3 * (size_t)mesh->node_count, &mesh->positions));
  PetscCall(PetscMalloc1(mesh->node_count, &mesh->volumes));
  place_nodes(mesh);
  PetscCall(matrix_set_up(mesh));
  return weigh_nodes(mesh);
}

PetscErrorCode mesh_destroy(Mesh *mesh) {
  void *arrays[] = {mesh->global_ids, mesh->positions,    mesh->volumes, mesh->row_starts,
                    mesh->columns,    mesh->cell_entries, mesh->mass,    mesh->stiffness};
  for (size_t i = 0; i < sizeof arrays / sizeof *arrays; ++i) {
    PetscCall(PetscFree(arrays[i]));
  }
  PetscCall(PetscSFDestroy(&mesh->halo));
  *mesh = (Mesh){0};
  return 0;
}

void mesh_gather(const Mesh *mesh, int cell, const double *field, double *nodal) {
  const int n = mesh->element->nodes;
  const int32_t *nodes = &mesh->cell_nodes[cell * n];
  const CellShape *shape = mesh->element->shapes[mesh->cells[cell].hanging];
  for (int i = 0; i < n; ++i) {
    double value = shape->hangs[i] ? 0 : field[nodes[i]];
    for (int j = 0; shape->hangs[i] && j < n; ++j) {
      value += shape->interpolation[i * n + j] * field[nodes[j]];
    }
    nodal[i] = value;
  }
}

void mesh_scatter(const Mesh *mesh, int cell, const double *nodal, double *load) {
  const int n = mesh->element->nodes;
  const int32_t *nodes = &mesh->cell_nodes[cell * n];
  const CellShape *shape = mesh->element->shapes[mesh->cells[cell].hanging];
  for (int i = 0; i < n; ++i) {
    if (!shape->hangs[i]) {
      load[nodes[i]] += nodal[i];
      continue;
    }
    for (int j = 0; j < n; ++j) {
      load[nodes[j]] += shape->interpolation[i * n + j] * nodal[i];
    }
  }
}

static PetscErrorCode exchange(const Mesh *mesh, int width, PetscBool to_owners, double *values) {
  MPI_Datatype unit = MPI_DOUBLE;
  if (width > 1) {
    PetscCallMPI(MPI_Type_contiguous(width, MPI_DOUBLE, &unit));
    PetscCallMPI(MPI_Type_commit(&unit));
  }
  double *ghosts = values + width * mesh->owned_count;
  if (to_owners) {
    PetscCall(PetscSFReduceBegin(mesh->halo, unit, ghosts, values, MPI_SUM));
    PetscCall(PetscSFReduceEnd(mesh->halo, unit, ghosts, values, MPI_SUM));
  } else {
    PetscCall(PetscSFBcastBegin(mesh->halo, unit, values, ghosts, MPI_REPLACE));
    PetscCall(PetscSFBcastEnd(mesh->halo, unit, values, ghosts, MPI_REPLACE));
  }
  if (width > 1) {
    PetscCallMPI(MPI_Type_free(&unit));
  }
  return 0;
}

PetscErrorCode mesh_update_ghosts(const Mesh *mesh, int width, double *values) {
  return exchange(mesh, width, PETSC_FALSE, values);
}

PetscErrorCode mesh_sum_to_owners(const Mesh *mesh, int width, double *values) {
  return exchange(mesh, width, PETSC_TRUE, values);
}

PetscErrorCode mesh_integral(const Mesh *mesh, const double *field, double *integral) {
  double sum = 0;
  double lost = 0;
  for (int node = 0; node < mesh->owned_count; ++node) {
    const double term = mesh->volumes[node] * field[node];
    const double next = sum + term;
    const double taken = next - sum;
    lost += (sum - (next - taken)) + (term - taken);
    sum = next;
  }
  double parts[2] = {sum, lost};
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, parts, 2, MPI_DOUBLE, MPI_SUM, mesh->comm));
  *integral = parts[0] + parts[1];
  return 0;
}

PetscErrorCode mesh_remove_mean(const Mesh *mesh, int stride, double *values) {
  double mass = 0;
  for (int node = 0; node < mesh->owned_count; ++node) {
    mass += mesh->volumes[node] * values[node * stride];
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &mass, 1, MPI_DOUBLE, MPI_SUM, mesh->comm));
  double mean = mass;
  for (int axis = 0; axis < mesh->domain.dimension; ++axis) {
    mean /= mesh->domain.trees[axis] * mesh->domain.tree_size;
  }
  for (int node = 0; node < mesh->owned_count; ++node) {
    values[node * stride] -= mean;
  }
  return 0;
}

PetscBool mesh_on_boundary(const Mesh *mesh, int node, int axis) {
  const double x = mesh->positions[3 * node + axis];
  return x == 0 || x == mesh->domain.trees[axis] * mesh->domain.tree_size;
}
