/* Reads p4est's structures into plain values. The plugin calls no p4est function, so it never
 * meets p4est's aborts or its logging, and a host without p4est does not need the library. */
#ifndef OCTKEEP_FOREST_P4EST_READER_H
#define OCTKEEP_FOREST_P4EST_READER_H

#include <octkeep/octkeep.h>
#include <stdbool.h>

typedef struct {
  int rank, size;
  size_t leaf_count;
  bool has_vertices;
  bool has_this_dimension; /* of the reader */
} ForestFacts;

typedef struct {
  int degree;
  size_t cell_size, cell_count, node_count, owned_count;
  int64_t first_id;         /* of the owned nodes, whose ids are consecutive */
  const int64_t *ghost_ids; /* of the others */
  const int32_t *cell_nodes;
} LnodesFacts;

typedef struct {
  octkeep_p4est_build build;
  ForestFacts (*forest)(const void *forest);
  void (*leaves)(const void *forest, octkeep_leaf *leaves);
  octkeep_leaf (*leaf)(int32_t tree, const void *quadrant);
  void (*tree_corners)(const void *forest, int32_t tree, double *corners);
  LnodesFacts (*lnodes)(const void *lnodes);
  /* For each cell, from the lowest bit: its child number, a bit for each direction in which its
   * face on the parent's boundary hangs, and in 3D a bit for each direction whose edge there hangs.
   */
  void (*hanging_codes)(const void *lnodes, uint16_t *codes);
} P4estReader;

extern const P4estReader p4est_reader_2d, p4est_reader_3d;

static inline const P4estReader *p4est_reader(size_t dim) {
  return dim == 2 ? &p4est_reader_2d : &p4est_reader_3d;
}

#endif
