/* A host that asks module.c to join its communicator. Usage: host MODULE */
#include <dlfcn.h>
#include <mpi.h>
#include <stdint.h>
#include <stdio.h>

#if defined(MPI_ABI_VERSION) && MPI_ABI_VERSION > 0
#define TO_NUMBER MPI_Comm_toint
#else
#define TO_NUMBER MPI_Comm_c2f
#endif

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  void *module = dlopen(argv[1], RTLD_NOW);
  if (!module) return puts(dlerror()), 99;
  int (*join)(int64_t) = (int (*)(int64_t))dlsym(module, "join");
  const int status = join(TO_NUMBER(MPI_COMM_WORLD));
  MPI_Finalize();
  return status;
}
