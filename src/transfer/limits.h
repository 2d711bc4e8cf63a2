/* The sets of states that a batch's fields must stay in, and step 5, which brings them there. */
#ifndef OCTKEEP_TRANSFER_LIMITS_H
#define OCTKEEP_TRANSFER_LIMITS_H

#include "correction/patches.h"
#include "transfer/batch.h"

typedef struct {
  Bounds bounds[MAX_BATCH];
  double scales[MAX_BATCH], largest[MAX_BATCH];
  Relations relations;
  Bounds unspread[MAX_BATCH]; /* this rank's ranges, as limits_note_range found them */
} Limits;

/* Collective. Makes `limits`, and adds to the defects what step 5 will need: the cells that it must
 * reach, and what split discontinuous cells trade. */
octkeep_status limits_prepare(Pool *pool, Batch batch, const Result *results, const Walls *walls,
                              Defect *defects, Limits *limits);

/* Before field f takes displaced mass in a way that may be no plain scaling. Automatic bounds then
 * move as the ends of its range do. `op` is for a continuous field. */
void limits_note_range(Pool *pool, const MassOperator *op, Batch batch, size_t f,
                       const Result *results, const Correction *corrections, Limits *limits);

/* Collective. As the steps of steps.h. */
octkeep_status step_bound(Pool *pool, const MassOperator *op, Batch batch, const Result *results,
                          Defect *defects, const Patches *patches, Limits *limits,
                          Correction *corrections);

#endif
