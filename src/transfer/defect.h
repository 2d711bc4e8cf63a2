/* Step 2, for a continuous field: r_i = (w_old u_old - w v, N_i), where v is the injected field. */
#ifndef OCTKEEP_TRANSFER_DEFECT_H
#define OCTKEEP_TRANSFER_DEFECT_H

#include "transfer/compare.h"

typedef struct {
  size_t count;      /* of the cells that have one */
  uint32_t *cells;   /* [count] */
  double *vectors;   /* [count][node]; a solve on the whole mesh frees them */
  uint8_t *verdicts; /* [cell] */
  double *gaps;      /* [cell], of mass; for the local scheme alone */
} Defect;

/* Collective. Fills job->ledger, and `defect` unless it is NULL. */
octkeep_status assemble_defect(Job *job, Defect *defect);

#endif
