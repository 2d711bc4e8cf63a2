/* Each cell brings its own points, and is cut at its nodes into degree^dimension linear pieces.
 *
 * The arrays are stored in the opposite order to that in which the XML declares them. meshio looks
 * an array up by its offset, takes the first match, and changes the offsets as it goes: in the
 * same order, it would mix arrays up at certain numbers of cells. */
#include <inttypes.h>

#include "core/snapshot.h"

enum { VTK_QUAD = 9, VTK_HEXAHEDRON = 12 };

enum { POSITION, CONNECTIVITY, OFFSETS, TYPES, LEVEL, FIRST_FIELD };

typedef struct {
  const char *type;
  const char *name;
  int cell_bytes;      /* its size for one cell */
  const double *field; /* from FIRST_FIELD on */
} Array;

typedef struct {
  const Run *run;
  const Mesh *mesh;
  int corners;
  int pieces; /* in one cell */
  int array_count;
  Array arrays[FIRST_FIELD + MAX_FIELDS];
  SharedFile file;
} Grid;

static Grid describe_grid(const Run *run) {
  const Element *element = &run->element;
  const FieldInfo *fields = run->settings.problem->model->fields;
  const int corners = 1 << element->dimension;
  const int pieces = (int)PetscPowInt(element->degree, element->dimension);
  Grid grid = {
      .run = run,
      .mesh = &run->simulation.mesh,
      .corners = corners,
      .pieces = pieces,
      .array_count = FIRST_FIELD,
      .arrays = {[POSITION] = {"Float32", "position", 12 * element->nodes, NULL},
                 [CONNECTIVITY] = {"Int64", "connectivity", 8 * pieces * corners, NULL},
                 [OFFSETS] = {"Int64", "offsets", 8 * pieces, NULL},
                 [TYPES] = {"UInt8", "types", pieces, NULL},
                 [LEVEL] = {"UInt8", "level", pieces, NULL}},
  };
  for (int i = 0; i < run->field_count; ++i) {
    if (fields[i].shown) {
      grid.arrays[grid.array_count++] =
          (Array){"Float32", fields[i].name, 4 * element->nodes, run->simulation.fields[i]};
    }
  }
  return grid;
}

/* Declares the arrays from `first` to before `end`. A stored array follows its 8-byte length. */
static void declare_arrays(Grid *grid, int first, int end) {
  for (int i = first; i < end; ++i) {
    int64_t offset = 0;
    for (int earlier = i + 1; earlier < grid->array_count; ++earlier) {
      offset += 8 + grid->mesh->global_cell_count * grid->arrays[earlier].cell_bytes;
    }
    shared_print(&grid->file,
                 "<DataArray type=\"%s\" Name=\"%s\"%s format=\"appended\" offset=\"%" PRId64
                 "\"/>\n",
                 grid->arrays[i].type, grid->arrays[i].name,
                 i == POSITION ? " NumberOfComponents=\"3\"" : "", offset);
  }
}

static void write_outline(Grid *grid) {
  const Simulation *simulation = &grid->run->simulation;
  const int64_t cells = grid->mesh->global_cell_count;
  shared_print(&grid->file,
               "<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" "
               "byte_order=\"%s\" header_type=\"UInt64\">\n<UnstructuredGrid>\n<FieldData>\n"
               "<DataArray type=\"Float64\" Name=\"TimeValue\" NumberOfTuples=\"1\" "
               "format=\"ascii\">%.17g</DataArray>\n</FieldData>\n"
               "<Piece NumberOfPoints=\"%" PRId64 "\" NumberOfCells=\"%" PRId64 "\">\n<Points>\n",
               PetscBinaryBigEndian() ? "BigEndian" : "LittleEndian",
               simulation->step * simulation->resolution.time_step,
               cells * grid->mesh->element->nodes, cells * grid->pieces);
  declare_arrays(grid, POSITION, CONNECTIVITY);
  shared_print(&grid->file, "</Points>\n<Cells>\n");
  declare_arrays(grid, CONNECTIVITY, LEVEL);
  shared_print(&grid->file, "</Cells>\n<CellData>\n");
  declare_arrays(grid, LEVEL, FIRST_FIELD);
  shared_print(&grid->file, "</CellData>\n<PointData Scalars=\"%s\">\n",
               simulation->problem->model->fields[0].name);
  declare_arrays(grid, FIRST_FIELD, grid->array_count);
  shared_print(&grid->file,
               "</PointData>\n</Piece>\n</UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_");
}

static void fill_positions(const Mesh *mesh, float *next) {
  const Element *element = mesh->element;
  for (int c = 0; c < mesh->cell_count; ++c) {
    const Cell *cell = &mesh->cells[c];
    for (int i = 0; i < 3 * element->nodes; ++i) {
      const double offset = element->nodes_1d[element_node_index(element, i / 3, i % 3)];
      *next++ = (float)(cell->origin[i % 3] + cell->size * offset);
    }
  }
}

/* The cell's node at a corner of one of its pieces, where it has p pieces a side. VTK goes round
 * the bottom and then the top, so x runs backwards where y is 1. */
static int piece_node(int p, int piece, int vtk_corner) {
  const int corner = vtk_corner ^ (vtk_corner >> 1 & 1);
  int node = 0;
  for (int axis = 0, stride = 1; axis < 3; ++axis, stride *= p + 1, piece /= p) {
    node += stride * (piece % p + (corner >> axis & 1));
  }
  return node;
}

/* CONNECTIVITY, OFFSETS, TYPES or LEVEL. */
static void fill_pieces(const Grid *grid, int array, void *buffer) {
  const Element *element = grid->mesh->element;
  const int64_t first_cell = grid->run->forest->numbering.first_cell;
  int64_t *indices = buffer;
  uint8_t *bytes = buffer;
  for (int c = 0; c < grid->mesh->cell_count; ++c) {
    for (int piece = 0; piece < grid->pieces; ++piece) {
      if (array == CONNECTIVITY) {
        for (int k = 0; k < grid->corners; ++k) {
          *indices++ = (first_cell + c) * element->nodes + piece_node(element->degree, piece, k);
        }
      } else if (array == OFFSETS) {
        *indices++ = ((first_cell + c) * grid->pieces + piece + 1) * grid->corners;
      } else if (array == TYPES) {
        *bytes++ = element->dimension == 2 ? VTK_QUAD : VTK_HEXAHEDRON;
      } else {
        *bytes++ = (uint8_t)grid->mesh->cells[c].level;
      }
    }
  }
}

static void fill_field(const Mesh *mesh, const double *field, float *next) {
  for (int cell = 0; cell < mesh->cell_count; ++cell) {
    double nodal[MAX_CELL_NODES];
    mesh_gather(mesh, cell, field, nodal);
    for (int i = 0; i < mesh->element->nodes; ++i) {
      *next++ = (float)nodal[i];
    }
  }
}

static PetscErrorCode append_array(Grid *grid, int index) {
  const Array *array = &grid->arrays[index];
  int64_t total = grid->mesh->global_cell_count * array->cell_bytes;
  const size_t own = (size_t)grid->mesh->cell_count * (size_t)array->cell_bytes;
  void *buffer = NULL;
  PetscCall(PetscMalloc(own, &buffer));
  if (index == POSITION) {
    fill_positions(grid->mesh, buffer);
  } else if (index < FIRST_FIELD) {
    fill_pieces(grid, index, buffer);
  } else {
    fill_field(grid->mesh, array->field, buffer);
  }
  shared_move(&grid->file, &total, grid->file.first ? sizeof total : 0);
  shared_move(&grid->file, buffer, own);
  return PetscFree(buffer);
}

PetscErrorCode snapshot_write_vtk(const Run *run, const char *folder) {
  char name[PATH_SIZE];
  (void)snprintf(name, sizeof name, FRAME_NAME, run->simulation.step);
  Grid grid = describe_grid(run);
  PetscCall(shared_open(grid.mesh->comm, folder, name, FILE_REPLACE, &grid.file));
  write_outline(&grid);
  for (int i = grid.array_count - 1; i >= 0; --i) {
    PetscCall(append_array(&grid, i));
  }
  shared_print(&grid.file, "\n</AppendedData>\n</VTKFile>\n");
  return shared_close(&grid.file);
}
