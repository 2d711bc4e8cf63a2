/* Wall-clock time for reports. Not MPI_Wtime, since the hook makes no MPI call. */
#ifndef OCTKEEP_CORE_CLOCK_H
#define OCTKEEP_CORE_CLOCK_H

#include <octkeep/octkeep.h>
#include <time.h>

static inline double clock_now(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

/* Adds the time since *mark to *total, and moves the mark to now. */
static inline void clock_lap(double *mark, double *total) {
  const double now = clock_now();
  *total += now - *mark;
  *mark = now;
}

/* Books time to the phases of a transfer. */
typedef struct {
  double mark;
  octkeep_profile *profile;
} Timer;

#define TIMER_LAP(timer, phase) clock_lap(&(timer)->mark, &(timer)->profile->phase##_seconds)

#endif
