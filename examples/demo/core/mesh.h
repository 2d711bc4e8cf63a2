/* This rank's cells and nodes, for one state of the forest.
 *
 * A field is an array of node_count doubles, owned nodes first, with its ghosts up to date. A load
 * is such an array that holds only this rank's cells' contributions. Hanging nodes are in neither:
 * mesh_gather and mesh_scatter stand in for them. */
#ifndef DEMO_MESH_H
#define DEMO_MESH_H

#include <petscsf.h>

#include "core/element.h"
#include "core/forest.h"

typedef struct {
  MPI_Comm comm;
  Domain domain;
  Element *element;
  int64_t global_cell_count;
  int cell_count;
  const Cell *cells;
  const int32_t *cell_nodes; /* [cell * element->nodes + node] */
  int node_count;
  int owned_count;
  PetscInt *global_ids; /* [node] */
  double *positions;    /* [node * 3 + axis] */
  double *volumes;      /* [node]: the integral of its basis function, over all ranks */
  PetscSF halo;         /* from owners to ghosts */

  /* The pattern that all of this mesh's matrices share; see matrix.h. */
  int *row_starts;
  int *columns;
  int *cell_entries; /* where each entry of each cell's matrix goes */
  double *mass;      /* (u, v) */
  double *stiffness; /* (grad u, grad v) */
} Mesh;

/* The mesh borrows from the forest, and lasts until that changes. Collective. */
PetscErrorCode mesh_create(Forest *forest, Element *element, Mesh *mesh);
PetscErrorCode mesh_destroy(Mesh *mesh);

/* The field at the cell's own nodes, hanging ones interpolated. */
void mesh_gather(const Mesh *mesh, int cell, const double *field, double *nodal);

/* The transpose: adds a vector on the cell's own nodes to a load. */
void mesh_scatter(const Mesh *mesh, int cell, const double *nodal, double *load);

/* These two are collective, on arrays with `width` interleaved values a node. The first copies
 * owners' values to their ghosts. The second adds ghosts' values to their owners. */
PetscErrorCode mesh_update_ghosts(const Mesh *mesh, int width, double *values);
PetscErrorCode mesh_sum_to_owners(const Mesh *mesh, int width, double *values);

/* The integral of a field over the domain, summed with compensation. Collective. */
PetscErrorCode mesh_integral(const Mesh *mesh, const double *field, double *integral);

/* Makes an update free of mass, at the owned nodes, whose values lie `stride` apart. Collective. */
PetscErrorCode mesh_remove_mean(const Mesh *mesh, int stride, double *values);

/* Whether the node lies on the domain's lower or upper face across `axis`. */
PetscBool mesh_on_boundary(const Mesh *mesh, int node, int axis);

/* size^dimension */
static inline double mesh_cell_volume(const Mesh *mesh, int cell) {
  const double size = mesh->cells[cell].size;
  return mesh->domain.dimension == 2 ? size * size : size * size * size;
}

#endif
