/* A matrix is an array of values on the mesh's pattern, with this rank's cells' contributions
 * alone. So matrices combine entry by entry, and assembling one needs no search and no message. */
#ifndef DEMO_MATRIX_H
#define DEMO_MATRIX_H

#include <petscmat.h>

#include "core/mesh.h"

/* Builds the mesh's pattern, mass matrix and stiffness matrix. Part of mesh_create. */
PetscErrorCode matrix_set_up(Mesh *mesh);

/* A matrix's length; allocate one with PetscCalloc1. */
static inline int matrix_size(const Mesh *mesh) { return mesh->row_starts[mesh->node_count]; }

/* Adds cell_matrix[test * nodes + trial], between the cell's own nodes, and spoils it. */
void matrix_add_cell(const Mesh *mesh, int cell, double *cell_matrix, double *matrix);

/* load += scale * matrix * field */
void matrix_apply(const Mesh *mesh, const double *matrix, double scale, const double *field,
                  double *load);

/* This rank's part of field^T matrix field. */
double matrix_quadratic_form(const Mesh *mesh, const double *matrix, const double *field);

/* Sums the ranks' parts into a new PETSc matrix with `width` interleaved unknowns a node.
 * blocks[test * width + trial] is a matrix, or NULL for zero. Where fixed[node * width + unknown]
 * is set, only the diagonal of the row and column stays; `fixed` may be NULL. Collective. */
PetscErrorCode matrix_export(const Mesh *mesh, int width, const double *const *blocks,
                             const PetscBool *fixed, Mat *result);

#endif
