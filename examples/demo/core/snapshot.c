#include "core/snapshot.h"

#include <ctype.h>
#include <dirent.h>
#include <inttypes.h>

#include "core/files.h"

#define TABLE_NAME "final.csv"

/* VTK's pixel and voxel order their corners as p4est does. Each cell brings its own points, and is
 * cut into degree^dimension of them. */
enum { VTK_PIXEL = 8, VTK_VOXEL = 11 };

typedef struct {
  const Run *run;
  const Mesh *mesh;
  int corners;
  int pieces; /* in one cell */
  SharedFile file;
  int64_t offset; /* of the next array that is declared, in the appended data */
  void *buffer;
} Vtk;

/* `cell_bytes` is the array's size for one cell, here and below. */
static void declare_array(Vtk *vtk, const char *type, const char *name, int components,
                          int cell_bytes) {
  shared_print(&vtk->file,
               "<DataArray type=\"%s\" Name=\"%s\" NumberOfComponents=\"%d\" format=\"appended\" "
               "offset=\"%" PRId64 "\"/>\n",
               type, name, components, vtk->offset);
  vtk->offset += 8 + vtk->mesh->global_cell_count * cell_bytes;
}

static void append_array(Vtk *vtk, int cell_bytes) {
  const int64_t total = vtk->mesh->global_cell_count * cell_bytes;
  shared_write(&vtk->file, &total, vtk->file.rank == 0 ? sizeof total : 0);
  shared_write(&vtk->file, vtk->buffer, (size_t)vtk->mesh->cell_count * (size_t)cell_bytes);
}

static void write_outline(Vtk *vtk) {
  const Simulation *simulation = &vtk->run->simulation;
  const FieldInfo *fields = simulation->problem->model->fields;
  const int nodes = vtk->mesh->element->nodes;
  const int64_t cells = vtk->mesh->global_cell_count;
  shared_print(&vtk->file,
               "<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" "
               "byte_order=\"%s\" header_type=\"UInt64\">\n<UnstructuredGrid>\n<FieldData>\n"
               "<DataArray type=\"Float64\" Name=\"TimeValue\" NumberOfTuples=\"1\" "
               "format=\"ascii\">%.17g</DataArray>\n</FieldData>\n"
               "<Piece NumberOfPoints=\"%" PRId64 "\" NumberOfCells=\"%" PRId64 "\">\n<Points>\n",
               PetscBinaryBigEndian() ? "BigEndian" : "LittleEndian",
               simulation->step * simulation->resolution.time_step, cells * nodes,
               cells * vtk->pieces);
  declare_array(vtk, "Float32", "position", 3, 12 * nodes);
  shared_print(&vtk->file, "</Points>\n<Cells>\n");
  declare_array(vtk, "Int64", "connectivity", 1, 8 * vtk->pieces * vtk->corners);
  declare_array(vtk, "Int64", "offsets", 1, 8 * vtk->pieces);
  declare_array(vtk, "UInt8", "types", 1, vtk->pieces);
  shared_print(&vtk->file, "</Cells>\n<CellData>\n");
  declare_array(vtk, "UInt8", "level", 1, vtk->pieces);
  shared_print(&vtk->file, "</CellData>\n<PointData Scalars=\"%s\">\n", fields[0].name);
  for (int field = 0; field < vtk->run->field_count; ++field) {
    if (fields[field].shown) {
      declare_array(vtk, "Float32", fields[field].name, 1, 4 * nodes);
    }
  }
  shared_print(&vtk->file,
               "</PointData>\n</Piece>\n</UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_");
}

static void append_points(Vtk *vtk) {
  const Element *element = vtk->mesh->element;
  float *next = vtk->buffer;
  for (int c = 0; c < vtk->mesh->cell_count; ++c) {
    const Cell *cell = &vtk->mesh->cells[c];
    for (int i = 0; i < 3 * element->nodes; ++i) {
      const double offset = element->nodes_1d[element_node_index(element, i / 3, i % 3)];
      *next++ = (float)(cell->origin[i % 3] + cell->size * offset);
    }
  }
  append_array(vtk, 12 * element->nodes);
}

/* The cell's node at a corner of one of its pieces, where it has p pieces a side. */
static int piece_node(int p, int piece, int corner) {
  int node = 0;
  for (int axis = 0, stride = 1; axis < 3; ++axis, stride *= p + 1, piece /= p) {
    node += stride * (piece % p + (corner >> axis & 1));
  }
  return node;
}

static void append_cells(Vtk *vtk) {
  const Element *element = vtk->mesh->element;
  const int64_t first = vtk->run->forest->numbering.first_cell;
  const int count = vtk->mesh->cell_count * vtk->pieces;
  int64_t *indices = vtk->buffer;
  uint8_t *bytes = vtk->buffer;
  for (int i = 0; i < count * vtk->corners; ++i) {
    const int piece = i / vtk->corners;
    indices[i] = (first + piece / vtk->pieces) * element->nodes +
                 piece_node(element->degree, piece % vtk->pieces, i % vtk->corners);
  }
  append_array(vtk, 8 * vtk->pieces * vtk->corners);
  for (int i = 0; i < count; ++i) {
    indices[i] = (first * vtk->pieces + i + 1) * vtk->corners;
  }
  append_array(vtk, 8 * vtk->pieces);
  for (int i = 0; i < count; ++i) {
    bytes[i] = element->dimension == 2 ? VTK_PIXEL : VTK_VOXEL;
  }
  append_array(vtk, vtk->pieces);
  for (int i = 0; i < count; ++i) {
    bytes[i] = (uint8_t)vtk->mesh->cells[i / vtk->pieces].level;
  }
  append_array(vtk, vtk->pieces);
}

static void append_field(Vtk *vtk, const double *field) {
  float *next = vtk->buffer;
  for (int cell = 0; cell < vtk->mesh->cell_count; ++cell) {
    double nodal[MAX_CELL_NODES];
    mesh_gather(vtk->mesh, cell, field, nodal);
    for (int i = 0; i < vtk->mesh->element->nodes; ++i) {
      *next++ = (float)nodal[i];
    }
  }
  append_array(vtk, 4 * vtk->mesh->element->nodes);
}

PetscErrorCode snapshot_write_vtk(const Run *run, const char *folder) {
  const Element *element = &run->element;
  Vtk vtk = {.run = run, .mesh = &run->simulation.mesh, .corners = 1 << element->dimension};
  vtk.pieces = (int)PetscPowInt(element->degree, element->dimension);
  char name[32];
  (void)snprintf(name, sizeof name, "fields-%06d.vtu", run->simulation.step);
  PetscCall(shared_open(vtk.mesh->comm, folder, name, PETSC_TRUE, &vtk.file));
  const size_t cell_bytes = (size_t)PetscMax(12 * element->nodes, 8 * vtk.pieces * vtk.corners);
  PetscCall(PetscMalloc(cell_bytes * (size_t)vtk.mesh->cell_count, &vtk.buffer));
  write_outline(&vtk);
  append_points(&vtk);
  append_cells(&vtk);
  for (int field = 0; field < run->field_count; ++field) {
    if (run->settings.problem->model->fields[field].shown) {
      append_field(&vtk, run->simulation.fields[field]);
    }
  }
  shared_print(&vtk.file, "\n</AppendedData>\n</VTKFile>\n");
  PetscCall(PetscFree(vtk.buffer));
  return shared_close(&vtk.file);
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

static PetscBool is_stale(const char *name, int first_step) {
  const size_t prefix = strlen("fields-");
  if (strncmp(name, "fields-", prefix) != 0 || !isdigit((unsigned char)name[prefix])) {
    return strcmp(name, TABLE_NAME) == 0;
  }
  char *end = NULL;
  return strtol(name + prefix, &end, 10) >= first_step && strcmp(end, ".vtu") == 0;
}

PetscErrorCode snapshot_remove_stale(MPI_Comm comm, const char *folder, int first_step) {
  int rank = 0;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  DIR *listing = rank == 0 ? opendir(folder) : NULL;
  if (!listing) {
    return 0;
  }
  for (const struct dirent *entry = readdir(listing); entry; entry = readdir(listing)) {
    if (is_stale(entry->d_name, first_step)) {
      char path[PATH_SIZE];
      join_path(folder, entry->d_name, path);
      (void)remove(path);
    }
  }
  (void)closedir(listing);
  return 0;
}
