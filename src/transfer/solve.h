/* Step 3: M d = r, by CG with Jacobi. Several fields make one system, so that they share each
 * reading of an index and each message. */
#ifndef OCTKEEP_TRANSFER_SOLVE_H
#define OCTKEEP_TRANSFER_SOLVE_H

#include "transfer/system.h"

/* One field's part in a solve. */
typedef struct {
  Job *job;
  Defect *defect;
  double *correction; /* a slot vector, whose rows get d */
  bool cut_off;       /* d is still above the tolerance where the region ends */
} Task;

/* Collective. How many of `count` fields to solve for at once. */
size_t solve_width(const System *system, size_t count);

/* Collective. The fields have the same tolerance and limit of iterations. */
octkeep_status solve_mass_system(const System *system, Task *tasks, size_t count);

#endif
