/* The method of docs/method.md, one call a step. */
#ifndef OCTKEEP_TRANSFER_METHOD_H
#define OCTKEEP_TRANSFER_METHOD_H

#include "transfer/solver.h"

/* Collective. Fills the values and the report of each result. */
octkeep_status transfer_batch(Solver *solver, Batch batch, const Result *results);

#endif
