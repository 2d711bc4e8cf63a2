/* The ranks of one context, and how they come to one verdict.
 *
 * A local step records its first failure with `fail` and returns without communicating. The
 * collective step around it calls `agree` before it uses the result, and passes the common status
 * up with TRY. So every rank leaves at the same place, and none waits for one that has left. */
#ifndef OCTKEEP_CORE_TEAM_H
#define OCTKEEP_CORE_TEAM_H

#include <mpi.h>
#include <octkeep/octkeep.h>
#include <stdbool.h>

#include "core/sum.h"

#define MESSAGE_CAPACITY 768

#define TRY(call)                              \
  do {                                         \
    const octkeep_status status_ = (call);     \
    if (status_ != OCTKEEP_OK) return status_; \
  } while (0)

typedef struct {
  MPI_Comm comm;
  int rank, size;
  octkeep_status status;
  char message[MESSAGE_CAPACITY];
} Team;

static inline bool failed(const Team *team) { return team->status != OCTKEEP_OK; }
void forget_failure(Team *team);

/* Records a failure that this rank alone may know of. Returns false, for `return fail(...)`. */
bool fail(Team *team, octkeep_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Records a failure that needs no `agree`: every rank has found it, or the call is a local one. */
octkeep_status refuse(Team *team, octkeep_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Collective. Gives every rank the status and message of the lowest rank that failed. */
octkeep_status agree(Team *team);

/* Collective reductions, in place. */
void team_sum(const Team *team, Sum *sums, size_t count);
void team_max(const Team *team, double *values, size_t count);
double team_total(const Team *team, double value);
double team_largest(const Team *team, double value);
bool team_any(const Team *team, bool flag);

#endif
