/* The method for a continuous field, step by step. */
#ifndef OCTKEEP_TRANSFER_CONTINUOUS_H
#define OCTKEEP_TRANSFER_CONTINUOUS_H

#include "transfer/system.h"

/* The latest operator, which the next field on the same space may be able to use. */
typedef struct {
  System system;
  bool reusable;
  size_t points;
} SystemCache;

/* Collective. Turns the injected field in job->values into the result. */
octkeep_status correct_continuous(Job *job, SystemCache *cache);

#endif
