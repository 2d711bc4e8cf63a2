#include "core/matrix.h"

/* The places in cell_nodes that list node i are places[starts[i]] to places[starts[i + 1] - 1]. */
static void invert_cell_nodes(const Mesh *mesh, int *starts, int *places) {
  const int count = mesh->cell_count * mesh->element->nodes;
  for (int place = 0; place < count; ++place) {
    ++starts[mesh->cell_nodes[place]];
  }
  for (int node = 0; node < mesh->node_count; ++node) {
    starts[node + 1] += starts[node];
  }
  for (int place = count - 1; place >= 0; --place) {
    places[--starts[mesh->cell_nodes[place]]] = place;
  }
}

/* entry_of[column] is the column's entry in the last row that had it, or -1. */
static void build_row(Mesh *mesh, int row, const int *places, int count, int *entry_of) {
  const int n = mesh->element->nodes;
  const int start = mesh->row_starts[row];
  int *columns = mesh->columns;
  int end = start;
  for (int p = 0; p < count; ++p) {
    const int32_t *nodes = &mesh->cell_nodes[places[p] / n * n];
    for (int j = 0; j < n; ++j) {
      const int column = nodes[j];
      if (entry_of[column] >= start) {
        continue;
      }
      entry_of[column] = start;
      int k = end++;
      for (; k > start && columns[k - 1] > column; --k) {
        columns[k] = columns[k - 1];
      }
      columns[k] = column;
    }
  }
  for (int k = start; k < end; ++k) {
    entry_of[columns[k]] = k;
  }
  for (int p = 0; p < count; ++p) {
    const int32_t *nodes = &mesh->cell_nodes[places[p] / n * n];
    for (int j = 0; j < n; ++j) {
      mesh->cell_entries[places[p] * n + j] = entry_of[nodes[j]];
    }
  }
  mesh->row_starts[row + 1] = end;
}

static PetscErrorCode build_pattern(Mesh *mesh) {
  const int n = mesh->element->nodes;
  const int64_t entries = (int64_t)mesh->cell_count * n * n;
  PetscCheck(entries <= INT_MAX, PETSC_COMM_SELF, PETSC_ERR_USER,
             "%d cells are too many for one rank. Use more ranks.", mesh->cell_count);
  PetscCall(PetscCalloc1(mesh->node_count + 1, &mesh->row_starts));
  PetscCall(PetscMalloc1(entries, &mesh->columns));
  PetscCall(PetscMalloc1(entries, &mesh->cell_entries));
  int *starts = NULL;
  int *places = NULL;
  int *entry_of = NULL;
  PetscCall(PetscCalloc3(mesh->node_count + 1, &starts, (size_t)(mesh->cell_count * n), &places,
                         mesh->node_count, &entry_of));
  invert_cell_nodes(mesh, starts, places);
  for (int node = 0; node < mesh->node_count; ++node) {
    entry_of[node] = -1;
  }
  for (int row = 0; row < mesh->node_count; ++row) {
    build_row(mesh, row, &places[starts[row]], starts[row + 1] - starts[row], entry_of);
  }
  return PetscFree3(starts, places, entry_of);
}

PetscErrorCode matrix_set_up(Mesh *mesh) {
  PetscCall(build_pattern(mesh));
  PetscCall(PetscCalloc1(matrix_size(mesh), &mesh->mass));
  PetscCall(PetscCalloc1(matrix_size(mesh), &mesh->stiffness));
  const int size = mesh->element->nodes * mesh->element->nodes;
  for (int cell = 0; cell < mesh->cell_count; ++cell) {
    const CellShape *shape = mesh->element->shapes[mesh->cells[cell].hanging];
    const int *entries = &mesh->cell_entries[cell * size];
    const double volume = mesh_cell_volume(mesh, cell);
    const double scale = mesh->domain.dimension == 2 ? 1 : mesh->cells[cell].size;
    for (int i = 0; i < size; ++i) {
      mesh->mass[entries[i]] += volume * shape->mass[i];
      mesh->stiffness[entries[i]] += scale * shape->stiffness[i];
    }
  }
  return 0;
}

void matrix_add_cell(const Mesh *mesh, int cell, double *cell_matrix, double *matrix) {
  const int size = mesh->element->nodes * mesh->element->nodes;
  const int *entries = &mesh->cell_entries[cell * size];
  if (mesh->cells[cell].hanging) {
    element_condense(mesh->element, mesh->cells[cell].hanging, cell_matrix);
  }
  for (int i = 0; i < size; ++i) {
    matrix[entries[i]] += cell_matrix[i];
  }
}

static double row_product(const Mesh *mesh, const double *matrix, int row, const double *field) {
  double sum = 0;
  for (int k = mesh->row_starts[row]; k < mesh->row_starts[row + 1]; ++k) {
    sum += matrix[k] * field[mesh->columns[k]];
  }
  return sum;
}

void matrix_apply(const Mesh *mesh, const double *matrix, double scale, const double *field,
                  double *load) {
  for (int row = 0; row < mesh->node_count; ++row) {
    load[row] += scale * row_product(mesh, matrix, row, field);
  }
}

double matrix_quadratic_form(const Mesh *mesh, const double *matrix, const double *field) {
  double sum = 0;
  for (int row = 0; row < mesh->node_count; ++row) {
    sum += field[row] * row_product(mesh, matrix, row, field);
  }
  return sum;
}

/* Bounds from above on each owned row's columns within this rank's range, and outside it. */
static PetscErrorCode preallocate(const Mesh *mesh, int width, Mat matrix) {
  double *remote = NULL;
  PetscInt *inside = NULL;
  PetscInt *outside = NULL;
  PetscInt rows = 0;
  const int owned = mesh->owned_count;
  PetscCall(PetscCalloc3(mesh->node_count, &remote, owned, &inside, owned, &outside));
  for (int row = owned; row < mesh->node_count; ++row) {
    remote[row] = mesh->row_starts[row + 1] - mesh->row_starts[row];
  }
  PetscCall(mesh_sum_to_owners(mesh, 1, remote));
  PetscCall(MatGetSize(matrix, &rows, NULL));
  for (int row = 0; row < owned; ++row) {
    int split = mesh->row_starts[row + 1];
    while (mesh->columns[split - 1] >= owned) {
      --split;
    }
    const int extra = (int)remote[row];
    inside[row] = PetscMin(split - mesh->row_starts[row] + extra, owned);
    outside[row] = PetscMin(mesh->row_starts[row + 1] - split + extra, rows / width - owned);
  }
  PetscCall(MatXAIJSetPreallocation(matrix, width, inside, outside, NULL, NULL));
  return PetscFree3(remote, inside, outside);
}

/* The row of one unknown of a node, with the columns of each node side by side. */
static void gather_row(const Mesh *mesh, int width, const double *const *blocks,
                       const PetscBool *fixed, int node, int test, double *values) {
  const int row = node * width + test;
  const int start = mesh->row_starts[node];
  for (int trial = 0; trial < width; ++trial) {
    const double *block = blocks[test * width + trial];
    for (int k = start; k < mesh->row_starts[node + 1]; ++k) {
      const int column = mesh->columns[k] * width + trial;
      const int dropped = fixed && row != column && (fixed[row] || fixed[column]);
      values[(k - start) * width + trial] = block && !dropped ? block[k] : 0;
    }
  }
}

static PetscErrorCode insert_rows(const Mesh *mesh, int width, const double *const *blocks,
                                  const PetscBool *fixed, Mat matrix) {
  int longest = 0;
  for (int node = 0; node < mesh->node_count; ++node) {
    longest = PetscMax(longest, mesh->row_starts[node + 1] - mesh->row_starts[node]);
  }
  PetscInt *columns = NULL;
  double *values = NULL;
  PetscCall(PetscMalloc2(longest, &columns, (size_t)(longest * width * width), &values));
  for (int node = 0; node < mesh->node_count; ++node) {
    const int count = mesh->row_starts[node + 1] - mesh->row_starts[node];
    for (int k = 0; k < count; ++k) {
      columns[k] = mesh->global_ids[mesh->columns[mesh->row_starts[node] + k]];
    }
    for (int test = 0; test < width; ++test) {
      gather_row(mesh, width, blocks, fixed, node, test, &values[test * count * width]);
    }
    PetscCall((width == 1 ? MatSetValues : MatSetValuesBlocked)(
        matrix, 1, &mesh->global_ids[node], count, columns, values, ADD_VALUES));
  }
  return PetscFree2(columns, values);
}

PetscErrorCode matrix_export(const Mesh *mesh, int width, const double *const *blocks,
                             const PetscBool *fixed, Mat *result) {
  const PetscInt rows = width * mesh->owned_count;
  PetscCall(MatCreate(mesh->comm, result));
  PetscCall(MatSetSizes(*result, rows, rows, PETSC_DECIDE, PETSC_DECIDE));
  PetscCall(MatSetBlockSize(*result, width));
  PetscCall(MatSetType(*result, width == 1 ? MATAIJ : MATBAIJ));
  PetscLayout layouts[2];
  PetscCall(MatGetLayouts(*result, &layouts[0], &layouts[1]));
  PetscCall(PetscLayoutSetUp(layouts[0]));
  PetscCall(preallocate(mesh, width, *result));
  PetscCall(insert_rows(mesh, width, blocks, fixed, *result));
  PetscCall(MatAssemblyBegin(*result, MAT_FINAL_ASSEMBLY));
  return MatAssemblyEnd(*result, MAT_FINAL_ASSEMBLY);
}
