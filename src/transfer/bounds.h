/* Step 5, on request: clips the field to its bounds, and gives the mass that this takes or adds to
 * the nearest DoFs that have room. */
#ifndef OCTKEEP_TRANSFER_BOUNDS_H
#define OCTKEEP_TRANSFER_BOUNDS_H

#include "transfer/patches.h"

/* Gives VERDICT_DEFECT to the cells where the injected field is out of bounds at a free DoF, so
 * that the region takes them in. Returns whether this rank has any. */
bool mark_cells_out_of_bounds(const Job *job, Defect *defect);

/* Collective. `result` is the new field, as a row vector; job->values still holds the injected one.
 * *fits says whether every patch could hold its mass. */
octkeep_status enforce_bounds(Job *job, const System *system, const Patches *patches,
                              double *result, bool *fits);

#endif
