/* Geometric multigrid on the octree, through PCMG. Setting it up costs about as much as a few
 * cycles, which matters when the mesh changes in every step. */
#ifndef DEMO_MULTIGRID_H
#define DEMO_MULTIGRID_H

#include <petscksp.h>

#include "core/mesh.h"

/* Makes `pc` one V-cycle for `matrix`, which has one unknown a node. For M + reach^2 K, grids
 * coarser than `reach` are of no use and are left out; pass 0 to go down to a direct solve. Above
 * degree 2 the nodes lie on no lattice, and PETSc's algebraic multigrid takes over. Collective. */
PetscErrorCode multigrid_set_up(const Mesh *mesh, Mat matrix, double reach, PC pc);

#endif
