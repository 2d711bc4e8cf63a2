#if DEMO_DIMENSION == 3
#include <p4est_to_p8est.h>
#include <p8est_algorithms.h>
#include <p8est_bits.h>
#include <p8est_io.h>
#define FOREST_METHODS forest_3d
#else
#include <p4est_algorithms.h>
#include <p4est_bits.h>
#include <p4est_io.h>
#define FOREST_METHODS forest_2d
#endif

#include <octkeep/p4est.h>

#include "core/forest.h"

typedef struct {
  Forest base;
  int degree;
  p4est_connectivity_t *connectivity;
  p4est_t *p4est;
  p4est_lnodes_t *lnodes;
  p4est_replace_t hook;
  double hook_seconds;
} Octree;

static sc_array_t *tree_quadrants(const Octree *octree, p4est_topidx_t tree) {
  return &p4est_tree_array_index(octree->p4est->trees, tree)->quadrants;
}

static void quadrant_corner(const p4est_quadrant_t *quadrant, p4est_qcoord_t corner[3]) {
  corner[0] = quadrant->x;
  corner[1] = quadrant->y;
#ifdef P4_TO_P8
  corner[2] = quadrant->z;
#else
  corner[2] = 0;
#endif
}

static void list_cells(const Octree *octree, Cell *cells) {
  const p4est_connectivity_t *brick = octree->connectivity;
  const double unit = octree->base.domain.tree_size / P4EST_ROOT_LEN;
  int cell = 0;
  for (p4est_topidx_t tree = 0; tree < brick->num_trees; ++tree) {
    const double *origin = &brick->vertices[3 * brick->tree_to_vertex[P4EST_CHILDREN * tree]];
    sc_array_t *quadrants = tree_quadrants(octree, tree);
    for (size_t i = 0; i < quadrants->elem_count; ++i, ++cell) {
      const p4est_quadrant_t *quadrant = p4est_quadrant_array_index(quadrants, i);
      p4est_qcoord_t corner[3];
      quadrant_corner(quadrant, corner);
      for (int axis = 0; axis < 3; ++axis) {
        cells[cell].origin[axis] = origin[axis] + unit * corner[axis];
      }
      cells[cell].size = unit * P4EST_QUADRANT_LEN(quadrant->level);
      cells[cell].level = quadrant->level + octree->base.domain.tree_level;
      cells[cell].hanging = (uint16_t)octree->lnodes->face_code[cell];
    }
  }
}

/* Families stay whole on a rank, so the meshes of a run do not depend on the number of ranks. */
static void partition_and_number(Octree *octree) {
  p4est_t *p4est = octree->p4est;
  p4est_partition(p4est, 1, NULL);
  if (octree->lnodes) {
    p4est_lnodes_destroy(octree->lnodes);
  }
  p4est_ghost_t *ghost = p4est_ghost_new(p4est, P4EST_CONNECT_FULL);
  octree->lnodes = p4est_lnodes_new(p4est, ghost, octree->degree);
  p4est_ghost_destroy(ghost);

  P4EST_FREE(octree->base.numbering.cells);
  octree->base.numbering = (Numbering){
      .global_cell_count = p4est->global_num_quadrants,
      .first_cell = p4est->global_first_quadrant[p4est->mpirank],
      .cell_count = p4est->local_num_quadrants,
      .cells = P4EST_ALLOC(Cell, (size_t)p4est->local_num_quadrants),
      .cell_nodes = octree->lnodes->element_nodes,
      .node_count = octree->lnodes->num_local_nodes,
      .owned_count = octree->lnodes->owned_count,
      .first_node = octree->lnodes->global_offset,
      .ghost_ids = octree->lnodes->nonlocal_nodes,
  };
  list_cells(octree, octree->base.numbering.cells);
}

static Octree *new_octree(MPI_Comm comm, const Domain *domain, int degree) {
  Octree *octree = P4EST_ALLOC_ZERO(Octree, 1);
  octree->base = (Forest){.methods = &FOREST_METHODS, .comm = comm, .domain = *domain};
  octree->degree = degree;
  const int *trees = domain->trees;
#ifdef P4_TO_P8
  octree->connectivity = p8est_connectivity_new_brick(trees[0], trees[1], trees[2], 0, 0, 0);
#else
  octree->connectivity = p4est_connectivity_new_brick(trees[0], trees[1], 0, 0);
#endif
  for (int i = 0; i < 3 * octree->connectivity->num_vertices; ++i) {
    octree->connectivity->vertices[i] *= domain->tree_size;
  }
  return octree;
}

static Forest *create(MPI_Comm comm, const Domain *domain, int degree, int level) {
  Octree *octree = new_octree(comm, domain, degree);
  octree->p4est =
      p4est_new_ext(comm, octree->connectivity, 0, level - domain->tree_level, 1, 0, NULL, octree);
  partition_and_number(octree);
  return &octree->base;
}

static void destroy(Forest *forest) {
  Octree *octree = (Octree *)forest;
  if (octree->lnodes) {
    p4est_lnodes_destroy(octree->lnodes);
  }
  if (octree->p4est) {
    p4est_destroy(octree->p4est);
  }
  p4est_connectivity_destroy(octree->connectivity);
  P4EST_FREE(forest->numbering.cells);
  P4EST_FREE(octree);
}

static int leaf_is_valid(const octkeep_leaf *leaf, p4est_topidx_t tree_count) {
  int valid = leaf->tree >= 0 && leaf->tree < tree_count && leaf->level >= 0 &&
              leaf->level <= P4EST_QMAXLEVEL;
  for (int axis = 0; valid && axis < P4EST_DIM; ++axis) {
    valid = leaf->x[axis] >= 0 && leaf->x[axis] >> leaf->level == 0;
  }
  return valid;
}

/* Fills in where each tree and each rank starts. Returns whether every tree has valid leaves. */
static int count_leaves(const Octree *octree, const octkeep_leaf *leaves, int count,
                        p4est_gloidx_t *tree_starts, int ranks, p4est_gloidx_t *rank_starts) {
  const p4est_topidx_t tree_count = octree->connectivity->num_trees;
  for (int i = 0; i < count && leaf_is_valid(&leaves[i], tree_count); ++i) {
    ++tree_starts[leaves[i].tree + 1];
  }
  const p4est_gloidx_t own = count;
  MPI_Allreduce(MPI_IN_PLACE, tree_starts, tree_count + 1, P4EST_MPI_GLOIDX, MPI_SUM,
                octree->base.comm);
  MPI_Allgather(&own, 1, P4EST_MPI_GLOIDX, rank_starts + 1, 1, P4EST_MPI_GLOIDX, octree->base.comm);
  int filled = 1;
  for (p4est_topidx_t tree = 0; tree < tree_count; ++tree) {
    filled = filled && tree_starts[tree + 1] > 0;
    tree_starts[tree + 1] += tree_starts[tree];
  }
  for (int rank = 0; rank < ranks; ++rank) {
    rank_starts[rank + 1] += rank_starts[rank];
  }
  return filled && tree_starts[tree_count] == rank_starts[ranks];
}

static sc_array_t *deflate(const octkeep_leaf *leaves, int count) {
  sc_array_t *packed = sc_array_new_count(sizeof(p4est_qcoord_t), (size_t)count * (P4EST_DIM + 1));
  p4est_qcoord_t *next = (p4est_qcoord_t *)packed->array;
  for (int i = 0; i < count; ++i) {
    for (int axis = 0; axis < P4EST_DIM; ++axis) {
      *next++ = leaves[i].x[axis] * P4EST_QUADRANT_LEN(leaves[i].level);
    }
    *next++ = leaves[i].level;
  }
  return packed;
}

static Forest *restore(MPI_Comm comm, const Domain *domain, int degree, const octkeep_leaf *leaves,
                       int count) {
  Octree *octree = new_octree(comm, domain, degree);
  int ranks = 0;
  MPI_Comm_size(comm, &ranks);
  p4est_gloidx_t *rank_starts = P4EST_ALLOC_ZERO(p4est_gloidx_t, (size_t)ranks + 1);
  p4est_gloidx_t *tree_starts =
      P4EST_ALLOC_ZERO(p4est_gloidx_t, (size_t)octree->connectivity->num_trees + 1);
  if (count_leaves(octree, leaves, count, tree_starts, ranks, rank_starts)) {
    sc_array_t *packed = deflate(leaves, count);
    octree->p4est =
        p4est_inflate(comm, octree->connectivity, rank_starts, tree_starts, packed, NULL, octree);
    sc_array_destroy(packed);
  }
  P4EST_FREE(rank_starts);
  P4EST_FREE(tree_starts);
  if (!octree->p4est || !p4est_is_valid(octree->p4est) ||
      !p4est_is_balanced(octree->p4est, P4EST_CONNECT_FULL)) {
    destroy(&octree->base);
    return NULL;
  }
  partition_and_number(octree);
  return &octree->base;
}

static int family_merges(sc_array_t *quadrants, size_t first, const Mark *marks) {
  if (first + P4EST_CHILDREN > quadrants->elem_count) {
    return 0;
  }
  for (size_t i = first; i < first + P4EST_CHILDREN; ++i) {
    if (marks[i] != MARK_COARSEN) {
      return 0;
    }
  }
  return p4est_quadrant_is_familyv(p4est_quadrant_array_index(quadrants, first));
}

static void keep_broken_families(const Forest *forest, Mark *marks) {
  const Octree *octree = (const Octree *)forest;
  for (p4est_topidx_t tree = 0; tree < octree->connectivity->num_trees; ++tree) {
    sc_array_t *quadrants = tree_quadrants(octree, tree);
    for (size_t i = 0; i < quadrants->elem_count; ++i) {
      if (family_merges(quadrants, i, marks)) {
        i += P4EST_CHILDREN - 1;
      } else if (marks[i] == MARK_COARSEN) {
        marks[i] = MARK_KEEP;
      }
    }
    marks += quadrants->elem_count;
  }
}

static void keep(p4est_t *p4est, p4est_topidx_t tree, p4est_quadrant_t *quadrant) {
  (void)p4est, (void)tree;
  quadrant->p.user_int = MARK_KEEP;
}

static int wants_refining(p4est_t *p4est, p4est_topidx_t tree, p4est_quadrant_t *quadrant) {
  (void)p4est, (void)tree;
  return quadrant->p.user_int == MARK_REFINE;
}

static int wants_coarsening(p4est_t *p4est, p4est_topidx_t tree, p4est_quadrant_t *family[]) {
  (void)p4est, (void)tree;
  return family[0]->p.user_int == MARK_COARSEN;
}

/* A host that does not time the hook passes it to p4est directly. */
static void timed_hook(p4est_t *p4est, p4est_topidx_t tree, int outgoing_count,
                       p4est_quadrant_t *outgoing[], int incoming_count,
                       p4est_quadrant_t *incoming[]) {
  Octree *octree = p4est->user_pointer;
  const double start = MPI_Wtime();
  octree->hook(p4est, tree, outgoing_count, outgoing, incoming_count, incoming);
  octree->hook_seconds += MPI_Wtime() - start;
}

static double adapt(Forest *forest, const Mark *marks, const octkeep_api *api) {
  Octree *octree = (Octree *)forest;
  for (p4est_topidx_t tree = 0; tree < octree->connectivity->num_trees; ++tree) {
    sc_array_t *quadrants = tree_quadrants(octree, tree);
    for (size_t i = 0; i < quadrants->elem_count; ++i) {
      p4est_quadrant_array_index(quadrants, i)->p.user_int = *marks++;
    }
  }
  octree->hook = api ? octkeep_p4est_hook(api) : NULL;
  octree->hook_seconds = 0;
  const p4est_replace_t replace = api ? timed_hook : NULL;
  p4est_refine_ext(octree->p4est, 0, -1, wants_refining, keep, replace);
  p4est_coarsen_ext(octree->p4est, 0, 0, wants_coarsening, keep, replace);
  p4est_balance_ext(octree->p4est, P4EST_CONNECT_FULL, keep, replace);
  partition_and_number(octree);
  return octree->hook_seconds;
}

static void describe(const Forest *forest, octkeep_mesh *mesh, octkeep_space *space) {
  const Octree *octree = (const Octree *)forest;
  *mesh = octkeep_p4est_mesh(octree->p4est);
  *space = octkeep_p4est_space(octree->lnodes);
}

static void list_leaves(const Forest *forest, octkeep_leaf *leaves) {
  const Octree *octree = (const Octree *)forest;
  for (p4est_topidx_t tree = 0; tree < octree->connectivity->num_trees; ++tree) {
    sc_array_t *quadrants = tree_quadrants(octree, tree);
    for (size_t i = 0; i < quadrants->elem_count; ++i, ++leaves) {
      const p4est_quadrant_t *quadrant = p4est_quadrant_array_index(quadrants, i);
      *leaves = (octkeep_leaf){.tree = tree, .level = (uint8_t)quadrant->level};
      quadrant_corner(quadrant, leaves->x);
      for (int axis = 0; axis < 3; ++axis) {
        leaves->x[axis] /= P4EST_QUADRANT_LEN(quadrant->level);
      }
    }
  }
}

const ForestMethods FOREST_METHODS = {create, restore,  destroy,    keep_broken_families,
                                      adapt,  describe, list_leaves};

#ifndef P4_TO_P8
void forest_start(MPI_Comm comm) {
  sc_init(comm, 0, 0, NULL, SC_LP_SILENT);
  p4est_init(NULL, SC_LP_SILENT);
}
#endif
