/* The ranks of one context, and how they agree on success or failure.
 *
 * A local step records its first failure with `fail` and returns without communicating. The
 * collective step around it calls `agree` before it uses the result, and passes the common status
 * up with TRY. So every rank leaves at the same place, and none waits for one that has left. */
#ifndef OCTKEEP_CORE_RANKS_H
#define OCTKEEP_CORE_RANKS_H

#include <mpi.h>
#include <octkeep/octkeep.h>
#include <stdbool.h>

#include "core/sum.h"

#define MESSAGE_CAPACITY 768
#define TABLE_ENTRY 32

#define TRY(call)                              \
  do {                                         \
    const octkeep_status status_ = (call);     \
    if (status_ != OCTKEEP_OK) return status_; \
  } while (0)

typedef struct {
  MPI_Comm comm;
  int rank, size;
  unsigned deliveries; /* so far: see messages.c */
  void *table;         /* TABLE_ENTRY bytes for each rank, so that a gather needs no allocation */
  octkeep_status status;
  char message[MESSAGE_CAPACITY];
} Ranks;

static inline bool failed(const Ranks *ranks) { return ranks->status != OCTKEEP_OK; }
void forget_failure(Ranks *ranks);

/* Records a failure that this rank alone may know of. Returns false, for `return fail(...)`. */
bool fail(Ranks *ranks, octkeep_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Records a failure that needs no `agree`: every rank has found it, or the call is a local one. */
octkeep_status refuse(Ranks *ranks, octkeep_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Collective. Gives every rank the status and message of the lowest rank that failed. A lack of
 * memory comes first, since other ranks may have failed only for want of that rank's messages. */
octkeep_status agree(Ranks *ranks);

/* The same, in one step with a reduction. A rank that has failed may give any values. */
octkeep_status agree_and_max(Ranks *ranks, double *values, size_t count);
octkeep_status agree_and_sum(Ranks *ranks, Sum *sums, size_t count);

/* Collective reductions, in place. */
void ranks_sum(const Ranks *ranks, Sum *sums, size_t count);
void ranks_max(const Ranks *ranks, double *values, size_t count);
void ranks_totals(const Ranks *ranks, double *values, size_t count);
double ranks_total(const Ranks *ranks, double value);
double ranks_largest(const Ranks *ranks, double value);
bool ranks_any(const Ranks *ranks, bool flag);

#endif
