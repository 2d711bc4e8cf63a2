/* Counts this rank's MPI calls, the plugin's and Trilinos's too, through the profiling interface.
 */
#ifndef SCALING_TRAFFIC_H
#define SCALING_TRAFFIC_H

#include <stdbool.h>

typedef struct {
  double messages, bytes; /* sent point to point, apart from AztecOO's reductions */
  double peers;           /* ranks that they went to */
  double solver_messages; /* of AztecOO's reductions, which it makes of point-to-point messages */
  double collectives;     /* reductions and broadcasts: the same size on any ranks */
  double barriers;
  double gathers;        /* collectives with an entry for each rank */
  double gathered_bytes; /* that those delivered to this rank */
} Traffic;

/* Counts only between a call with true and one with false. */
void traffic_count(bool on);
/* Returns the counts, and starts again from zero. */
Traffic traffic_take(void);

#endif
