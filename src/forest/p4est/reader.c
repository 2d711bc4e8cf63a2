/* Compiled twice: as it is for 2D, and with READ_3D for 3D. */
#include "forest/p4est/reader.h"

#ifdef READ_3D
#include <p4est_to_p8est.h>
#include <p8est_lnodes.h>
#define READER p4est_reader_3d
#else
#include <p4est_lnodes.h>
#define READER p4est_reader_2d
#endif

/* Since p4est 2.3, the structs have the same sizes in 2D and 3D. But the forest's first position is
 * always at the deepest level, and a reader of the other dimension finds a zero there. */
static ForestFacts read_forest(const void *handle) {
  const p4est_t *forest = handle;
  const p4est_connectivity_t *trees = forest->connectivity;
  return (ForestFacts){forest->mpirank, forest->mpisize, (size_t)forest->local_num_quadrants,
                       trees->num_vertices > 0 && trees->vertices && trees->tree_to_vertex,
                       forest->global_first_position->level == P4EST_QMAXLEVEL};
}

static octkeep_leaf read_leaf(int32_t tree, const void *handle) {
  const p4est_quadrant_t *quadrant = handle;
  const int shift = P4EST_MAXLEVEL - quadrant->level;
  octkeep_leaf leaf = {tree, quadrant->level, {quadrant->x >> shift, quadrant->y >> shift, 0}};
#ifdef READ_3D
  leaf.x[2] = quadrant->z >> shift;
#endif
  return leaf;
}

static void read_leaves(const void *handle, octkeep_leaf *leaves) {
  const p4est_t *forest = handle;
  const p4est_tree_t *trees = (const p4est_tree_t *)forest->trees->array;
  for (p4est_topidx_t tree = forest->first_local_tree; tree <= forest->last_local_tree; ++tree) {
    const p4est_quadrant_t *quadrants = (const p4est_quadrant_t *)trees[tree].quadrants.array;
    for (size_t i = 0; i < trees[tree].quadrants.elem_count; ++i)
      *leaves++ = read_leaf(tree, &quadrants[i]);
  }
}

static void read_tree_corners(const void *handle, int32_t tree, double *corners) {
  const p4est_connectivity_t *trees = ((const p4est_t *)handle)->connectivity;
  for (size_t corner = 0; corner < P4EST_CHILDREN; ++corner) {
    const size_t vertex = (size_t)trees->tree_to_vertex[(size_t)tree * P4EST_CHILDREN + corner];
    memcpy(corners + 3 * corner, trees->vertices + 3 * vertex, 3 * sizeof(double));
  }
}

static LnodesFacts read_lnodes(const void *handle) {
  const p4est_lnodes_t *lnodes = handle;
  return (LnodesFacts){.degree = lnodes->degree,
                       .cell_size = (size_t)lnodes->vnodes,
                       .cell_count = (size_t)lnodes->num_local_elements,
                       .node_count = (size_t)lnodes->num_local_nodes,
                       .owned_count = (size_t)lnodes->owned_count,
                       .first_id = lnodes->global_offset,
                       .ghost_ids = lnodes->nonlocal_nodes,
                       .cell_nodes = lnodes->element_nodes};
}

static void read_hanging_codes(const void *handle, uint16_t *restrict codes) {
  const p4est_lnodes_t *lnodes = handle;
  for (p4est_locidx_t cell = 0; cell < lnodes->num_local_elements; ++cell)
    codes[cell] = (uint16_t)lnodes->face_code[cell];
}

const P4estReader READER = {
    {P4EST_MAXLEVEL, sizeof(p4est_t), sizeof(p4est_quadrant_t), sizeof(p4est_lnodes_t)},
    read_forest,
    read_leaves,
    read_leaf,
    read_tree_corners,
    read_lnodes,
    read_hanging_codes};
