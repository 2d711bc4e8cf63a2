/* In a host of another MPI, the plugin's MPI calls bind to the host's library, and its handles mean
 * nothing there. So until the two are known to match, only calls that take no handle are made. */
#include "host_mpi.h"

#include <dlfcn.h>
#include <stdio.h>
#include <string.h>

#include "threads.h"

/* MPICH writes up to 8192 bytes, whatever the plugin's own header says. */
#define VERSION_CAPACITY (8192 + MPI_MAX_LIBRARY_VERSION_STRING)

/* MPIs of one family share a binary interface, whatever their vendors call them. */
typedef enum { FAMILY_UNKNOWN, FAMILY_STANDARD, FAMILY_OPEN_MPI, FAMILY_MPICH } Family;

/* Some mpi.h define MPI_ABI_VERSION as -1, to say that they are not the standard's. */
#if defined(MPI_ABI_VERSION) && MPI_ABI_VERSION > 0
#define HAS_STANDARD_ABI
#define OWN_FAMILY FAMILY_STANDARD
#define OWN_MPI "MPI's standard ABI"
#elif defined(OPEN_MPI)
#define OWN_FAMILY FAMILY_OPEN_MPI
#define OWN_MPI "Open MPI"
#elif defined(MPICH_NAME)
#define OWN_FAMILY FAMILY_MPICH
#define OWN_MPI "MPICH"
#else
#define OWN_FAMILY FAMILY_UNKNOWN
#define OWN_MPI "an MPI that is of no common kind"
#endif

/* The standard ABI has no Fortran handles. */
#ifdef HAS_STANDARD_ABI
#define FROM_NUMBER MPI_Comm_fromint
#define TO_NUMBER "MPI_Comm_toint"
#else
#define FROM_NUMBER MPI_Comm_f2c
#define TO_NUMBER "MPI_Comm_c2f"
#endif

/* The library that holds an address, or else the program. */
static void *open_library_of(const void *address) {
  Dl_info place;
  void *library = dladdr(address, &place) ? dlopen(place.dli_fname, RTLD_LAZY | RTLD_NOLOAD) : NULL;
  return library ? library : dlopen(NULL, RTLD_LAZY);
}

/* By a symbol that the family's mpi.h makes every program refer to. */
static Family family_of(void *library) {
  int (*get_abi_version)(int *major, int *minor) = NULL;
  int major = 0;
  int minor = 0;
  const void *symbol = dlsym(library, "MPI_Abi_get_version");
  memcpy(&get_abi_version, &symbol, sizeof symbol);
  if (get_abi_version && get_abi_version(&major, &minor) == 0 && major > 0) return FAMILY_STANDARD;
  if (dlsym(library, "ompi_mpi_comm_world")) return FAMILY_OPEN_MPI;
  return dlsym(library, "MPIR_Dup_fn") ? FAMILY_MPICH : FAMILY_UNKNOWN;
}

/* True if the plugin's calls go to the library that it was linked with, or to one of that family.
 * The PMPI name leads past any profiler. */
static bool is_own_mpi(void) {
  static const char marker = 0, name[] = "PMPI_Get_library_version";
  const void *called = dlsym(RTLD_DEFAULT, name);
  void *plugin = open_library_of(&marker);
  void *mpi = open_library_of(called);
  const bool is_own = called == dlsym(plugin, name) || family_of(mpi) == OWN_FAMILY;
  dlclose(mpi);
  dlclose(plugin);
  (void)dlerror(); /* a missing symbol is no error of the host's */
  return is_own;
}

static octkeep_status require_same_mpi(Ranks *ranks) {
  if (is_own_mpi()) return OCTKEEP_OK;
  char version[VERSION_CAPACITY] = "";
  int length = 0;
  MPI_Get_library_version(version, &length);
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
  if (initialized && !finalized) return require_fit_thread(ranks);
  return refuse(ranks, OCTKEEP_ERROR_STATE,
                "this call comes %s. Use the plugin between MPI_Init and MPI_Finalize.",
                finalized ? "after MPI_Finalize" : "before MPI_Init");
}

/* MPICH converts any number, and aborts when it is used. But its handles have their kind in bits 26
 * to 29, and bit 30 or 31 set. */
static bool is_mpich_communicator(uint32_t bits) {
  return (bits & 0x3c000000) == 0x04000000 && bits >> 30 != 0;
}

/* MPI_COMM_NULL unless the number stands for a communicator. */
static MPI_Comm find_communicator(int64_t number) {
  if (number != (int)number) return MPI_COMM_NULL;
  if (OWN_FAMILY == FAMILY_MPICH && !is_mpich_communicator((uint32_t)number)) return MPI_COMM_NULL;
  MPI_Comm comm = FROM_NUMBER((int)number);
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
    return refuse(ranks, OCTKEEP_ERROR_ARGUMENT,
                  "the communicator %lld is no intracommunicator. Pass " TO_NUMBER
                  " of the one that the mesh is on.",
                  (long long)communicator);
  if (MPI_Comm_dup(comm, &ranks->comm) != MPI_SUCCESS)
    return refuse(ranks, OCTKEEP_ERROR_MEMORY,
                  "MPI cannot duplicate the communicator. Destroy contexts that are not in use.");
  MPI_Comm_rank(ranks->comm, &ranks->rank);
  MPI_Comm_size(ranks->comm, &ranks->size);
  return OCTKEEP_OK;
}
