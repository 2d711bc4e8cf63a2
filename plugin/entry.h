/* How a collective call begins. Each makes the same one reduction before any other, so that ranks
 * which are in different calls, or have different fields, find that out. */
#ifndef OCTKEEP_PLUGIN_ENTRY_H
#define OCTKEEP_PLUGIN_ENTRY_H

#include "context.h"

typedef enum { CALL_BEGIN, CALL_FINISH, CALL_CORRECT, CALL_LOCATE_NODES, CALL_INTEGRATE } Call;

/* Checks that MPI runs and that the call is in order. Meets the other ranks only if it is not. */
octkeep_status call_enter(octkeep_context *context, Call call);

/* Collective, once the arguments have been checked; they are not read if that has failed. Gives
 * every rank the largest shape degree, and the same fields on each space. */
octkeep_status call_meet(Ranks *ranks, Call call, octkeep_mesh *mesh, octkeep_field *fields,
                         size_t count);

#endif
