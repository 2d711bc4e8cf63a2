/* Nodes of degree 1 and 2 lie on a lattice. Each coarser grid keeps the nodes that lie on the
 * lattice of twice the spacing, and every other node takes the mean of the kept nodes around it.
 * Balance across corners ensures that those exist and do not hang, and they are the node's
 * neighbours in the matrix, so the hierarchy needs no coarse forests. */
#include "core/multigrid.h"

enum { MAX_GRIDS = 32, DIRECT_SOLVE_ROWS = 100 };

typedef struct {
  PetscInt x[3];   /* in units of the finest spacing */
  PetscInt coarse; /* global row on the next grid, or -1 */
} GridNode;

/* The owned rows' nodes, followed by those of the matrix's ghost columns. */
typedef struct {
  Mat matrix;
  PetscInt spacing;
  PetscInt first;
  PetscInt owned;
  PetscInt kept;
  PetscInt ghost_count;
  const PetscInt *ghosts;
  GridNode *nodes;
} Grid;

static PetscBool is_kept(const GridNode *node, PetscInt spacing) {
  return ((node->x[0] | node->x[1] | node->x[2]) & spacing) == 0;
}

static PetscErrorCode number_kept_nodes(MPI_Comm comm, Grid *grid) {
  grid->kept = 0;
  for (PetscInt i = 0; i < grid->owned; ++i) {
    grid->kept += is_kept(&grid->nodes[i], grid->spacing) ? 1 : 0;
  }
  PetscInt next = 0;
  PetscCallMPI(MPI_Scan(&grid->kept, &next, 1, MPIU_INT, MPI_SUM, comm));
  next -= grid->kept;
  for (PetscInt i = 0; i < grid->owned; ++i) {
    grid->nodes[i].coarse = is_kept(&grid->nodes[i], grid->spacing) ? next++ : -1;
  }
  return 0;
}

static PetscErrorCode fetch_ghost_nodes(MPI_Comm comm, Grid *grid) {
  PetscLayout layout = NULL;
  PetscSF halo = NULL;
  MPI_Datatype unit = MPI_DATATYPE_NULL;
  PetscCall(MatGetGhosts(grid->matrix, &grid->ghost_count, &grid->ghosts));
  const size_t count = (size_t)grid->owned + (size_t)grid->ghost_count;
  PetscCall(PetscRealloc((count + 1) * sizeof(GridNode), &grid->nodes));
  PetscCall(MatGetLayouts(grid->matrix, &layout, NULL));
  PetscCall(PetscSFCreate(comm, &halo));
  PetscCall(PetscSFSetGraphLayout(halo, layout, grid->ghost_count, NULL, PETSC_COPY_VALUES,
                                  grid->ghosts));
  PetscCallMPI(MPI_Type_contiguous(4, MPIU_INT, &unit));
  PetscCallMPI(MPI_Type_commit(&unit));
  PetscCall(PetscSFBcastBegin(halo, unit, grid->nodes, grid->nodes + grid->owned, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(halo, unit, grid->nodes, grid->nodes + grid->owned, MPI_REPLACE));
  PetscCall(PetscSFDestroy(&halo));
  PetscCallMPI(MPI_Type_free(&unit));
  return 0;
}

static PetscBool is_parent(const GridNode *node, const GridNode *other, PetscInt spacing) {
  return other->coarse >= 0 && PetscAbsInt(other->x[0] - node->x[0]) == (node->x[0] & spacing) &&
         PetscAbsInt(other->x[1] - node->x[1]) == (node->x[1] & spacing) &&
         PetscAbsInt(other->x[2] - node->x[2]) == (node->x[2] & spacing);
}

/* Appends the coarse rows that node i interpolates from, at most 8, in rising order. */
static PetscErrorCode find_parents(const Grid *grid, PetscInt i, PetscInt *parents, PetscInt *end) {
  const GridNode *node = &grid->nodes[i];
  if (node->coarse >= 0) {
    parents[(*end)++] = node->coarse;
    return 0;
  }
  PetscInt count = 0;
  const PetscInt *columns = NULL;
  PetscCall(MatGetRow(grid->matrix, grid->first + i, &count, &columns, NULL));
  for (PetscInt k = 0; k < count; ++k) {
    PetscInt j = columns[k] - grid->first;
    if (j < 0 || j >= grid->owned) {
      PetscCall(PetscFindInt(columns[k], grid->ghost_count, grid->ghosts, &j));
      j += grid->owned;
    }
    if (is_parent(node, &grid->nodes[j], grid->spacing)) {
      parents[(*end)++] = grid->nodes[j].coarse;
    }
  }
  return MatRestoreRow(grid->matrix, grid->first + i, &count, &columns, NULL);
}

static PetscErrorCode build_interpolation(MPI_Comm comm, const Grid *grid, Mat *interpolation) {
  PetscInt *starts = NULL;
  PetscInt *parents = NULL;
  double *weights = NULL;
  PetscCall(PetscMalloc3(grid->owned + 1, &starts, 8 * (size_t)grid->owned, &parents,
                         8 * (size_t)grid->owned, &weights));
  starts[0] = 0;
  for (PetscInt i = 0; i < grid->owned; ++i) {
    starts[i + 1] = starts[i];
    PetscCall(find_parents(grid, i, parents, &starts[i + 1]));
    for (PetscInt k = starts[i]; k < starts[i + 1]; ++k) {
      weights[k] = 1.0 / (double)(starts[i + 1] - starts[i]);
    }
  }
  PetscCall(MatCreate(comm, interpolation));
  PetscCall(MatSetSizes(*interpolation, grid->owned, grid->kept, PETSC_DECIDE, PETSC_DECIDE));
  PetscCall(MatSetType(*interpolation, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocationCSR(*interpolation, starts, parents, weights));
  PetscCall(MatMPIAIJSetPreallocationCSR(*interpolation, starts, parents, weights));
  return PetscFree3(starts, parents, weights);
}

/* Moves `grid` to the next coarser one, whose matrix is new. */
static PetscErrorCode coarsen(MPI_Comm comm, Grid *grid, Mat *interpolation) {
  PetscCall(MatGetOwnershipRange(grid->matrix, &grid->first, NULL));
  PetscCall(number_kept_nodes(comm, grid));
  PetscCall(fetch_ghost_nodes(comm, grid));
  PetscCall(build_interpolation(comm, grid, interpolation));
  Mat coarse = NULL;
  PetscCall(MatPtAP(grid->matrix, *interpolation, MAT_INITIAL_MATRIX, 1, &coarse));
  for (PetscInt i = 0, kept = 0; i < grid->owned; ++i) {
    if (grid->nodes[i].coarse >= 0) {
      grid->nodes[kept++] = grid->nodes[i];
    }
  }
  *grid = (Grid){coarse, 2 * grid->spacing, .owned = grid->kept, .nodes = grid->nodes};
  return 0;
}

static PetscErrorCode finest_grid(const Mesh *mesh, Mat matrix, Grid *grid, double *spacing) {
  *spacing = mesh->domain.tree_size;
  for (int cell = 0; cell < mesh->cell_count; ++cell) {
    *spacing = PetscMin(*spacing, mesh->cells[cell].size);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, spacing, 1, MPI_DOUBLE, MPI_MIN, mesh->comm));
  *spacing /= mesh->element->degree;
  *grid = (Grid){.matrix = matrix, .spacing = 1, .owned = mesh->owned_count};
  PetscCall(PetscMalloc1(mesh->node_count + 1, &grid->nodes));
  for (int node = 0; node < mesh->owned_count; ++node) {
    for (int axis = 0; axis < 3; ++axis) {
      grid->nodes[node].x[axis] = (PetscInt)lround(mesh->positions[3 * node + axis] / *spacing);
    }
  }
  return 0;
}

static PetscErrorCode use_gauss_seidel(KSP smoother, MatSORType sweep) {
  PC pc = NULL;
  PetscCall(KSPSetType(smoother, KSPRICHARDSON));
  PetscCall(KSPSetNormType(smoother, KSP_NORM_NONE));
  PetscCall(KSPSetTolerances(smoother, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, 1));
  PetscCall(KSPGetPC(smoother, &pc));
  PetscCall(PCSetType(pc, PCSOR));
  return PCSORSetSymmetric(pc, sweep);
}

/* Takes over the matrices, which are listed from the finest grid down. Sweeping forward on the way
 * down and backward on the way up makes the cycle symmetric. */
static PetscErrorCode build_cycle(int count, Mat *matrices, Mat *interpolations, PetscBool direct,
                                  PC pc) {
  PetscCall(PCSetType(pc, PCMG));
  PetscCall(PCMGSetLevels(pc, count, NULL));
  PetscCall(PCMGSetGalerkin(pc, PC_MG_GALERKIN_NONE));
  for (int i = 0; i < count; ++i) {
    const int level = count - 1 - i;
    KSP down = NULL;
    KSP up = NULL;
    PetscCall(PCMGGetSmoother(pc, level, &down));
    PetscCall(KSPSetOperators(down, matrices[i], matrices[i]));
    if (level > 0) {
      PetscCall(PCMGSetInterpolation(pc, level, interpolations[i]));
      PetscCall(MatDestroy(&interpolations[i]));
      PetscCall(use_gauss_seidel(down, SOR_LOCAL_FORWARD_SWEEP));
      PetscCall(PCMGGetSmootherUp(pc, level, &up));
      PetscCall(KSPSetOperators(up, matrices[i], matrices[i]));
      PetscCall(use_gauss_seidel(up, SOR_LOCAL_BACKWARD_SWEEP));
    } else if (!direct || count == 1) {
      PetscCall(use_gauss_seidel(down, SOR_LOCAL_SYMMETRIC_SWEEP));
    }
    PetscCall(MatDestroy(&matrices[i]));
  }
  return 0;
}

PetscErrorCode multigrid_set_up(const Mesh *mesh, Mat matrix, double reach, PC pc) {
  if (mesh->element->degree > 2) {
    return PCSetType(pc, PCGAMG);
  }
  Grid grid;
  double spacing = 0;
  PetscCall(finest_grid(mesh, matrix, &grid, &spacing));
  Mat matrices[MAX_GRIDS] = {matrix};
  Mat interpolations[MAX_GRIDS] = {NULL};
  PetscCall(PetscObjectReference((PetscObject)matrix));
  int count = 1;
  PetscInt rows = 0;
  PetscCall(MatGetSize(matrix, &rows, NULL));
  for (; rows > DIRECT_SOLVE_ROWS && (reach == 0 || spacing < reach); ++count) {
    PetscCall(coarsen(mesh->comm, &grid, &interpolations[count - 1]));
    matrices[count] = grid.matrix;
    spacing *= 2;
    PetscCall(MatGetSize(grid.matrix, &rows, NULL));
  }
  PetscCall(PetscFree(grid.nodes));
  return build_cycle(count, matrices, interpolations, rows <= DIRECT_SOLVE_ROWS, pc);
}
