/* A periodic brick of trees that all hold the same mesh and field: a fine spherical shell that
 * moves outwards. So each tree must end with the values that one tree gets on one rank. */
#ifndef SCALING_WORKLOAD_H
#define SCALING_WORKLOAD_H

#include <mpi.h>
#include <octkeep/octkeep.h>

#include "traffic.h"

typedef struct {
  int trees, level, degree;
} Workload;

/* Of the measured transfer, on this rank. */
typedef struct {
  double cells, dofs; /* of the new mesh; owned DoFs */
  double seconds;
  octkeep_report report;
  octkeep_profile profile;
  Traffic traffic;
  int64_t first_cell;
  size_t value_count;
  double *cell_values; /* the new field, cell by cell; the caller frees it */
} Outcome;

Outcome run_workload(const octkeep_api *api, MPI_Comm comm, Workload workload);

#endif
