/* Step 1: the old field's values at the new nodes, with the new constraints applied. */
#ifndef OCTKEEP_TRANSFER_INJECT_H
#define OCTKEEP_TRANSFER_INJECT_H

#include "transfer/job.h"

/* Collective. Fills job->values. */
octkeep_status inject(Job *job);

#endif
