#include "core/ranks.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* Of a reduction's values, where they are copied. */
enum { AT_ONCE = 256 };

void forget_failure(Ranks *ranks) {
  ranks->status = OCTKEEP_OK;
  ranks->message[0] = '\0';
}

static void record(Ranks *ranks, octkeep_status status, int prefix, const char *format,
                   va_list arguments) {
  ranks->status = status;
  (void)vsnprintf(ranks->message + prefix, MESSAGE_CAPACITY - (size_t)prefix, format, arguments);
}

bool fail(Ranks *ranks, octkeep_status status, const char *format, ...) {
  if (failed(ranks)) return false;
  va_list arguments;
  va_start(arguments, format);
  const int prefix =
      snprintf(ranks->message, MESSAGE_CAPACITY, "octkeep: on rank %d, ", ranks->rank);
  record(ranks, status, prefix, format, arguments);
  va_end(arguments);
  return false;
}

octkeep_status refuse(Ranks *ranks, octkeep_status status, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  record(ranks, status, snprintf(ranks->message, MESSAGE_CAPACITY, "octkeep: "), format, arguments);
  va_end(arguments);
  return status;
}

octkeep_status agree(Ranks *ranks) {
  if (ranks->size == 1) return ranks->status;
  int first = !failed(ranks)
                  ? 2 * ranks->size
                  : ranks->rank + (ranks->status == OCTKEEP_ERROR_MEMORY ? 0 : ranks->size);
  MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, ranks->comm);
  if (first == 2 * ranks->size) return OCTKEEP_OK;
  first %= ranks->size;
  MPI_Bcast(&ranks->status, 1, MPI_INT32_T, first, ranks->comm);
  MPI_Bcast(ranks->message, MESSAGE_CAPACITY, MPI_CHAR, first, ranks->comm);
  return ranks->status;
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

void ranks_sum(const Ranks *ranks, Sum *sums, size_t count) {
  if (ranks->size == 1) return;
  MPI_Op merge;
  MPI_Op_create(merge_sums, 1, &merge);
  /* A complex number is the predefined type that keeps two doubles together. */
  MPI_Allreduce(MPI_IN_PLACE, sums, (int)count, MPI_C_DOUBLE_COMPLEX, merge, ranks->comm);
  MPI_Op_free(&merge);
}

void ranks_max(const Ranks *ranks, double *values, size_t count) {
  if (ranks->size == 1) return;
  MPI_Allreduce(MPI_IN_PLACE, values, (int)count, MPI_DOUBLE, MPI_MAX, ranks->comm);
}

void ranks_totals(const Ranks *ranks, double *values, size_t count) {
  for (size_t first = 0; ranks->size > 1 && first < count; first += AT_ONCE) {
    const size_t length = count - first < AT_ONCE ? count - first : AT_ONCE;
    Sum sums[AT_ONCE];
    for (size_t i = 0; i < length; ++i) sums[i] = (Sum){values[first + i], 0};
    ranks_sum(ranks, sums, length);
    for (size_t i = 0; i < length; ++i) values[first + i] = sum_value(sums[i]);
  }
}

double ranks_total(const Ranks *ranks, double value) {
  ranks_totals(ranks, &value, 1);
  return value;
}

double ranks_largest(const Ranks *ranks, double value) {
  ranks_max(ranks, &value, 1);
  return value;
}

bool ranks_any(const Ranks *ranks, bool flag) { return ranks_largest(ranks, flag) > 0; }

octkeep_status agree_and_max(Ranks *ranks, double *values, size_t count) {
  if (ranks->size == 1 || count >= AT_ONCE) {
    ranks_max(ranks, values, count);
    return agree(ranks);
  }
  double all[AT_ONCE] = {failed(ranks)};
  memcpy(all + 1, values, count * sizeof *values);
  ranks_max(ranks, all, count + 1);
  memcpy(values, all + 1, count * sizeof *values);
  return all[0] > 0 ? agree(ranks) : OCTKEEP_OK;
}

octkeep_status agree_and_sum(Ranks *ranks, Sum *sums, size_t count) {
  if (ranks->size == 1 || count >= AT_ONCE) {
    ranks_sum(ranks, sums, count);
    return agree(ranks);
  }
  Sum all[AT_ONCE] = {{failed(ranks), 0}};
  memcpy(all + 1, sums, count * sizeof *sums);
  ranks_sum(ranks, all, count + 1);
  memcpy(sums, all + 1, count * sizeof *sums);
  return all[0].high > 0 ? agree(ranks) : OCTKEEP_OK;
}
