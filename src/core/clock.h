/* Wall-clock time for reports. Not MPI_Wtime, since the hook makes no MPI call. */
#ifndef OCTKEEP_CORE_CLOCK_H
#define OCTKEEP_CORE_CLOCK_H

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

#endif
