/* Takes all fields of a transfer through the method, batch after batch. */
#ifndef OCTKEEP_TRANSFER_FIELDS_H
#define OCTKEEP_TRANSFER_FIELDS_H

#include "solver/backend.h"
#include "transfer/batch.h"

/* Collective, after `agree`. `results` has a vector of its space for each field, which gets its
 * result. A field's density has its result before that field needs it. Fills the reports. */
octkeep_status transfer_fields(Pool *pool, const Backend *backend, const Kernel *kernel, Batch all,
                               double *const *results, octkeep_report *reports);

#endif
