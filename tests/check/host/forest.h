/* A p4est or p8est behind one set of calls. forest.c is compiled once for each. */
#ifndef CHECK_FOREST_H
#define CHECK_FOREST_H

#include <mpi.h>

#include "oracle.h"

/* Which cells to refine, or which parents to make. It does not depend on the partition. */
typedef struct {
  double chance; /* default 1 */
  uint64_t seed;
  Region region;
  int level; /* refine no cell beyond it (default: no limit), or make no parent below it */
  bool recursive;
} Marks;

typedef enum {
  BY_HOOK,     /* the forest, with the plugin's hook as its replace_fn */
  BY_CALLBACK, /* the same, from the host's own replace_fn */
  BY_FOREST,   /* the forest, with no hook */
  BY_LEAVES,
  WAY_COUNT
} Way;

typedef struct {
  const Domain *domain;
  const octkeep_api *api;
  Way way;
  MPI_Comm comm;
  void *p4est;
  const void *user_pointer; /* that it was made with */
  Marks marks;
  int merges; /* that BY_CALLBACK has seen on this rank */
} Forest;

/* The parts of a p4est_lnodes_t that a host reads. */
typedef struct {
  octkeep_space space;
  int count, owned_count;
  const int32_t *cell_nodes;
  int *face_codes;
} Lnodes;

typedef struct {
  void (*create)(Forest *forest, int level);
  void (*refine)(Forest *forest);
  void (*coarsen)(Forest *forest);
  void (*balance)(Forest *forest);
  /* To these counts of cells, or with NULL evenly and with families kept whole. */
  void (*partition)(Forest *forest, const int32_t *counts);
  /* Where each rank's cells start, and their total at the end. */
  void (*starts)(const Forest *forest, int *starts);
  /* Writes this rank's leaves. False if user_pointer or any quadrant's data has been changed. */
  bool (*leaves)(const Forest *forest, octkeep_leaf *leaves);
  octkeep_mesh (*describe)(const Forest *forest);
  Lnodes (*lnodes)(const Forest *forest, int degree);
} ForestCalls;

extern const ForestCalls forest_calls_2d, forest_calls_3d;

void quieten_p4est(void);

#endif
