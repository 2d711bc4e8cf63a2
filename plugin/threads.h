/* Refuses a thread that the host's MPI library was not started for. Such a thread must not
 * communicate, so the refusal reaches no other rank. */
#ifndef OCTKEEP_PLUGIN_THREADS_H
#define OCTKEEP_PLUGIN_THREADS_H

#include "core/ranks.h"

/* Round each call that communicates. */
void threads_enter(void);
void threads_leave(void);

/* MPI must be running. */
octkeep_status require_fit_thread(Ranks *ranks);

#endif
