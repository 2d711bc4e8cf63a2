/* The method for a discontinuous field, whose mass matrix falls apart into cells. */
#ifndef OCTKEEP_TRANSFER_DISCONTINUOUS_H
#define OCTKEEP_TRANSFER_DISCONTINUOUS_H

#include "transfer/job.h"

/* Collective. Turns the injected field in job->values into the result. */
octkeep_status correct_discontinuous(Job *job);

#endif
