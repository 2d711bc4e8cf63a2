/* A whole transfer by the general way in. The caller has checked the host's structs, and has put a
 * value in the place of every default. */
#ifndef OCTKEEP_TRANSFER_CORRECT_H
#define OCTKEEP_TRANSFER_CORRECT_H

#include "basis/kernel.h"
#include "general/adaptation.h"
#include "solver/backend.h"

typedef struct {
  const Backend *backend;
  const Kernel *kernel;
  Adaptation *adaptation; /* checked; its pool gets all that is made */
  const octkeep_field *fields;
  size_t field_count;
} Correct;

/* Collective. Checks the elements against the fields' settings, and does no more. */
octkeep_status transfer_check(Correct call);

/* Collective. Fills one report for each field. On failure nothing of the host's has been written.
 */
octkeep_status transfer_correct(Correct call, octkeep_profile *profile, octkeep_report *reports);

#endif
