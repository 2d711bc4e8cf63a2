#include "forest/partition.h"

typedef struct {
  Position start, end;
} Stretch;

octkeep_status partition_gather(Pool *pool, const Cells *cells, const Position **cuts) {
  Ranks *ranks = pool_ranks(pool);
  const size_t rank_count = (size_t)ranks->size;
  Position *positions = TAKE(pool, Position, rank_count + 1);
  Stretch *stretches = TAKE(pool, Stretch, rank_count);
  TRY(agree(ranks));
  Stretch mine = {0, 0};
  if (cells->count)
    mine = (Stretch){key_start(cells->keys[0]), key_end(cells->dim, cells->keys[cells->count - 1])};
  MPI_Allgather(&mine, sizeof mine, MPI_BYTE, stretches, sizeof mine, MPI_BYTE, ranks->comm);

  positions[0] = 0;
  for (size_t rank = 0; rank < rank_count; ++rank) {
    const Stretch stretch = stretches[rank];
    if (stretch.end != 0 && stretch.start != positions[rank])
      return refuse(
          ranks, OCTKEEP_ERROR_ARGUMENT,
          "the leaves of rank %zu %s. Taken rank after rank, the leaves must fill trees "
          "0, 1, ... in Morton order.",
          rank,
          stretch.start < positions[rank] ? "overlap those of a lower rank" : "begin after a gap");
    positions[rank + 1] = stretch.end != 0 ? stretch.end : positions[rank];
  }
  if (positions[rank_count] == 0 ||
      positions[rank_count] % ((Position)1 << level_shift(cells->dim, 0)) != 0)
    return refuse(
        ranks, OCTKEEP_ERROR_ARGUMENT,
        "the leaves of all ranks leave a gap at the end of the last tree. List every leaf "
        "on the rank that owns it.");
  pool_drop(pool, stretches);
  *cuts = positions;
  return OCTKEEP_OK;
}
