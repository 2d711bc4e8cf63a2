/* A host with a loader of its own, which closes the plugin after each use. */
#include <dirent.h>
#include <limits.h>
#include <malloc.h>
#include <mpi.h>
#include <octkeep/loader.h>

#include "strip.h"
#include "verdict.h"

enum { WARM_UP = 50, WINDOWS = 6, ROUNDS = 50, SMALLEST_BLOCK = 32 };

static const octkeep_api *table_of(void *library) {
  octkeep_get_api_function get_api;
  void *symbol = library ? dlsym(library, "octkeep_get_api") : NULL;
  memcpy(&get_api, &symbol, sizeof get_api);
  return get_api ? get_api(OCTKEEP_ABI_VERSION) : NULL;
}

/* With `close_first`, the library is closed while its table is still in use. */
static bool load_and_transfer(bool close_first) {
  void *library = dlopen(OCTKEEP_DEFAULT_PLUGIN, RTLD_NOW | RTLD_LOCAL);
  const octkeep_api *api = table_of(library);
  octkeep_context *context;
  if (!api || (close_first && dlclose(library) != 0)) return false;
  const bool conserved = strip_create(api, &context) == OCTKEEP_OK && strip_conserves(api, context);
  api->destroy(context);
  return (close_first || dlclose(library) == 0) && conserved;
}

static bool repeat(int rounds) {
  bool all = true;
  for (int round = 0; round < rounds; ++round) all &= load_and_transfer(false);
  return all;
}

static int open_files(void) {
  int count = 0;
  DIR *folder = opendir("/proc/self/fd");
  while (folder && readdir(folder)) ++count;
  if (folder) closedir(folder);
  return count;
}

/* MPI hands out the lowest free handle, so a communicator that was not freed moves this one. */
static int next_communicator(void) {
  MPI_Comm copy;
  MPI_Comm_dup(MPI_COMM_WORLD, &copy);
  const int handle = MPI_Comm_c2f(copy);
  MPI_Comm_free(&copy);
  return handle;
}

int main(void) {
  int rank;
  MPI_Init(NULL, NULL);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  expect(load_and_transfer(true), "the table outlasts dlclose");
  expect(repeat(WARM_UP), "the first rounds keep the mass");

  const int files = open_files(), communicator = next_communicator();
  /* MPI's own pools grow now and then, as timing has it. A leak grows in every window. */
  bool conserved = true;
  long least = LONG_MAX;
  for (int window = 0; window < WINDOWS; ++window) {
    const size_t bytes = mallinfo2().uordblks;
    conserved &= repeat(ROUNDS);
    const long growth = (long)mallinfo2().uordblks - (long)bytes;
    printf("rank %d: the heap grew by %ld bytes in %d rounds\n", rank, growth, ROUNDS);
    if (growth < least) least = growth;
  }
  expect(conserved, "so do hundreds more");
  expect(least < ROUNDS * SMALLEST_BLOCK, "they leak less than one block a round");
  expect(files > 0 && open_files() == files, "they leave no file open");
  expect(next_communicator() == communicator, "they use up no communicator");
  MPI_Finalize();
  return verdict(rank);
}
