/* The plugin's check of the host's MPI without the rest, which needs a Trilinos for each MPI. */
#include <stdio.h>

#include "../../../plugin/host_mpi.h"

int join(int64_t communicator) {
  Ranks ranks = {0};
  const octkeep_status status = join_host_mpi(communicator, &ranks);
  if (status == OCTKEEP_OK) {
    printf("joined %d rank\n", (int)ranks_total(&ranks, 1));
  } else {
    puts(ranks.message);
  }
  return status;
}
