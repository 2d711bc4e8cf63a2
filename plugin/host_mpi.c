/* In a host of another MPI, the plugin's MPI calls bind to the host's library, and its handles mean
 * nothing there. So until the two are known to match, only calls that take no handle are made. */
#include "host_mpi.h"

#include <stdio.h>
#include <string.h>

/* MPICH writes up to 8192 bytes, whatever the plugin's own header says. */
#define VERSION_CAPACITY (8192 + MPI_MAX_LIBRARY_VERSION_STRING)

enum { MPICH_NULL_COMMUNICATOR = 0x04000000, MPICH_KIND_BITS = 0x3c000000 };

/* The MPIs that share MPICH's binary interface. */
static bool is_like_mpich(const char *version) {
  return strstr(version, "MPICH") || strstr(version, "MVAPICH") || strstr(version, "Intel(R) MPI");
}

static bool is_like_open_mpi(const char *version) {
  return strstr(version, "Open MPI") || strstr(version, "Spectrum MPI");
}

#if defined(OPEN_MPI)
#define OWN_MPI "Open MPI"
#elif defined(MPICH_NAME)
#define OWN_MPI "MPICH"
#else
#define OWN_MPI "an MPI that is of neither common kind"
#endif

static octkeep_status require_same_mpi(Ranks *ranks) {
  char version[VERSION_CAPACITY] = "";
  int length = 0;
  MPI_Get_library_version(version, &length);
  if (is_like_open_mpi(version) == is_like_open_mpi(OWN_MPI) &&
      (is_like_open_mpi(version) || is_like_mpich(version) == is_like_mpich(OWN_MPI)))
    return OCTKEEP_OK;
  version[strcspn(version, ",\n")] = '\0';
  for (char *tab = version; (tab = strchr(tab, '\t'));) *tab = ' ';
  return refuse(ranks, OCTKEEP_ERROR_INCOMPATIBLE,
                "the host runs on \"%.100s\", but the plugin was built with %s. Build octkeep and "
                "Trilinos with the host's MPI.",
                version, OWN_MPI);
}

octkeep_status require_mpi(Ranks *ranks) {
  int initialized = 0;
  int finalized = 0;
  MPI_Initialized(&initialized);
  MPI_Finalized(&finalized);
  if (initialized && !finalized) return OCTKEEP_OK;
  return refuse(ranks, OCTKEEP_ERROR_STATE,
                "this call comes %s. Use the plugin between MPI_Init and MPI_Finalize.",
                finalized ? "after MPI_Finalize" : "before MPI_Init");
}

/* MPI_COMM_NULL unless the number stands for a communicator. MPICH converts any number, and aborts
 * when it is used. But its handles have their kind in bits 26 to 29, and bit 30 or 31 set. */
static MPI_Comm find_communicator(int64_t number) {
  if (number != (MPI_Fint)number) return MPI_COMM_NULL;
  const uint32_t bits = (uint32_t)number;
  const bool has_kinds = MPI_Comm_c2f(MPI_COMM_NULL) == MPICH_NULL_COMMUNICATOR;
  if (has_kinds && ((bits & MPICH_KIND_BITS) != MPICH_NULL_COMMUNICATOR || bits >> 30 == 0))
    return MPI_COMM_NULL;
  MPI_Comm comm = MPI_Comm_f2c((MPI_Fint)number);
  return comm ? comm : MPI_COMM_NULL;
}

octkeep_status join_host_mpi(int64_t communicator, Ranks *ranks) {
  TRY(require_same_mpi(ranks));
  TRY(require_mpi(ranks));
  MPI_Comm comm = find_communicator(communicator);
  const bool is_valid = comm != MPI_COMM_NULL;
  int is_between_groups = 0;
  if (is_valid) MPI_Comm_test_inter(comm, &is_between_groups);
  if (!is_valid || is_between_groups)
    return refuse(
        ranks, OCTKEEP_ERROR_ARGUMENT,
        "the communicator %lld is no intracommunicator. Pass MPI_Comm_c2f of the one that "
        "the mesh is on.",
        (long long)communicator);
  if (MPI_Comm_dup(comm, &ranks->comm) != MPI_SUCCESS)
    return refuse(ranks, OCTKEEP_ERROR_MEMORY,
                  "MPI cannot duplicate the communicator. Destroy contexts that are not in use.");
  MPI_Comm_rank(ranks->comm, &ranks->rank);
  MPI_Comm_size(ranks->comm, &ranks->size);
  return OCTKEEP_OK;
}
