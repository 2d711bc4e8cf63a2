/* Linked with an MPI and preloaded, this stands for a vendor's build of it under another name. */
#include <mpi.h>
#include <stdio.h>

int PMPI_Get_library_version(char *version, int *length) {
  *length = sprintf(version, "FUJITSU MPI Library 4.0.0");
  return MPI_SUCCESS;
}

int MPI_Get_library_version(char *version, int *length) {
  return PMPI_Get_library_version(version, length);
}
