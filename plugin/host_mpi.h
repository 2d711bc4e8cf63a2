/* Checks that the host's MPI is running and is the one that the plugin was built for. */
#ifndef OCTKEEP_PLUGIN_HOST_MPI_H
#define OCTKEEP_PLUGIN_HOST_MPI_H

#include "core/ranks.h"

/* Refuses a call before MPI_Init or after MPI_Finalize, and one from the wrong thread. */
octkeep_status require_mpi(Ranks *ranks);

/* Collective once the checks have passed. Gives `ranks` a duplicate of the communicator. */
octkeep_status join_host_mpi(int64_t communicator, Ranks *ranks);

#endif
