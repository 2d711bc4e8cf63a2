/* The p4est forest behind one interface for 2D and 3D. forest.c is compiled once for each, and no
 * other file sees p4est. */
#ifndef DEMO_FOREST_H
#define DEMO_FOREST_H

#include <mpi.h>
#include <octkeep/octkeep.h>

/* A brick of cubic trees with a corner at the origin. [0, 2] x [0, 4] with the paper's levels,
 * where a cell's size is 4 / 2^level, is {2, {1, 2, 1}, 2.0, 1}. */
typedef struct {
  int dimension;
  int trees[3];
  double tree_size;
  int tree_level; /* the level of a whole tree */
} Domain;

typedef struct {
  double origin[3];
  double size;
  int level;   /* counted from the domain's tree_level */
  int hanging; /* p4est's face code; 0 if no node hangs */
} Cell;

typedef enum { MARK_COARSEN = -1, MARK_KEEP = 0, MARK_REFINE = 1 } Mark;

/* The cells, and p4est's numbering of the nodes. */
typedef struct {
  int64_t global_cell_count;
  int64_t first_cell;
  int cell_count;
  Cell *cells;
  const int32_t *cell_nodes;
  int node_count;
  int owned_count;
  int64_t first_node;
  const int64_t *ghost_ids;
} Numbering;

typedef struct Forest Forest;

/* All but `describe`, `leaves` and `keep_broken_families` are collective. */
typedef struct {
  Forest *(*create)(MPI_Comm comm, const Domain *domain, int degree, int level);
  /* From leaves in Morton order, split over the ranks in any way. NULL if they are no forest. */
  Forest *(*restore)(MPI_Comm comm, const Domain *domain, int degree, const octkeep_leaf *leaves,
                     int count);
  void (*destroy)(Forest *forest);
  /* Drops the marks of families that do not all want to merge. */
  void (*keep_broken_families)(const Forest *forest, Mark *marks);
  /* Refines, coarsens, balances, partitions and numbers. The plugin's hook sees each step, unless
   * `api` is NULL; returns the seconds spent in it. */
  double (*adapt)(Forest *forest, const Mark *marks, const octkeep_api *api);
  void (*describe)(const Forest *forest, octkeep_mesh *mesh, octkeep_space *space);
  void (*leaves)(const Forest *forest, octkeep_leaf *leaves);
} ForestMethods;

struct Forest {
  const ForestMethods *methods;
  MPI_Comm comm;
  Domain domain;
  Numbering numbering;
};

extern const ForestMethods forest_2d;
extern const ForestMethods forest_3d;

static inline const ForestMethods *forest_methods(int dimension) {
  return dimension == 2 ? &forest_2d : &forest_3d;
}

/* Starts p4est, silently. Once, before any forest. */
void forest_start(MPI_Comm comm);

#endif
