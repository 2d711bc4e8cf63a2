#include "forest/partition.h"

typedef struct {
  Position start, end;
} Stretch;

_Static_assert(sizeof(Stretch) == TABLE_ENTRY, "the stretches fill the ranks' table");

/* The cuts take the place of the stretches as those are read. */
octkeep_status partition_gather(Ranks *ranks, const Cells *cells, const Position **cuts) {
  const size_t rank_count = (size_t)ranks->size;
  const Stretch *stretches = ranks->table;
  Position *positions = ranks->table;
  Stretch mine = {failed(ranks), 0}; /* one that ends before it starts stands for a failure */
  if (!failed(ranks) && cells->count)
    mine = (Stretch){key_start(cells->keys[0]), key_end(cells->dim, cells->keys[cells->count - 1])};
  MPI_Allgather(&mine, sizeof mine, MPI_BYTE, ranks->table, sizeof mine, MPI_BYTE, ranks->comm);
  for (size_t rank = 0; rank < rank_count; ++rank)
    if (stretches[rank].end < stretches[rank].start) return agree(ranks);

  for (size_t rank = 0; rank < rank_count; ++rank) {
    const Stretch stretch = stretches[rank];
    if (rank == 0) positions[0] = 0;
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
  *cuts = positions;
  return OCTKEEP_OK;
}
