#include "core/team.h"

#include <stdarg.h>
#include <stdio.h>

void forget_failure(Team *team) {
  team->status = OCTKEEP_OK;
  team->message[0] = '\0';
}

static void record(Team *team, octkeep_status status, int prefix, const char *format,
                   va_list arguments) {
  team->status = status;
  (void)vsnprintf(team->message + prefix, MESSAGE_CAPACITY - (size_t)prefix, format, arguments);
}

bool fail(Team *team, octkeep_status status, const char *format, ...) {
  if (failed(team)) return false;
  va_list arguments;
  va_start(arguments, format);
  const int prefix = snprintf(team->message, MESSAGE_CAPACITY, "octkeep: on rank %d, ", team->rank);
  record(team, status, prefix, format, arguments);
  va_end(arguments);
  return false;
}

octkeep_status refuse(Team *team, octkeep_status status, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  record(team, status, snprintf(team->message, MESSAGE_CAPACITY, "octkeep: "), format, arguments);
  va_end(arguments);
  return status;
}

octkeep_status agree(Team *team) {
  if (team->size == 1) return team->status;
  int first = failed(team) ? team->rank : team->size;
  MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, team->comm);
  if (first == team->size) return OCTKEEP_OK;
  MPI_Bcast(&team->status, 1, MPI_INT32_T, first, team->comm);
  MPI_Bcast(team->message, MESSAGE_CAPACITY, MPI_CHAR, first, team->comm);
  return team->status;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): the signature is MPI's. */
static void merge_sums(void *in, void *inout, int *count, MPI_Datatype *type) {
  (void)type;
  const Sum *from = in;
  Sum *to = inout;
  for (int i = 0; i < *count; ++i) {
    to[i].low += from[i].low;
    sum_add(&to[i], from[i].high);
  }
}

void team_sum(const Team *team, Sum *sums, size_t count) {
  if (team->size == 1) return;
  MPI_Op merge;
  MPI_Op_create(merge_sums, 1, &merge);
  /* A complex number is the predefined type that keeps two doubles together. */
  MPI_Allreduce(MPI_IN_PLACE, sums, (int)count, MPI_C_DOUBLE_COMPLEX, merge, team->comm);
  MPI_Op_free(&merge);
}

void team_max(const Team *team, double *values, size_t count) {
  if (team->size == 1) return;
  MPI_Allreduce(MPI_IN_PLACE, values, (int)count, MPI_DOUBLE, MPI_MAX, team->comm);
}

double team_total(const Team *team, double value) {
  Sum sum = {value, 0};
  team_sum(team, &sum, 1);
  return sum_value(sum);
}

double team_largest(const Team *team, double value) {
  team_max(team, &value, 1);
  return value;
}

bool team_any(const Team *team, bool flag) { return team_largest(team, flag) > 0; }
