#include "correction/update.h"

Update update_field(const MassOperator *op, const Balance *balance, const Correction *correction,
                    double *values) {
  const double kept = correction->is_result ? 0 : 1;
  Sum sums[2 * MAX_INTEGRALS] = {{0, 0}}; /* of what was added, and of the magnitude */
  for (size_t first = 0; first < op->rows; first += SUM_CHUNK) {
    const size_t length = chunk_end(first, op->rows) - first;
    double now[SUM_CHUNK];
    double change[SUM_CHUNK];
    for (size_t i = 0; i < length; ++i) {
      if (first + i + SUM_CHUNK < op->rows)
        __builtin_prefetch(&values[op->row_dofs[first + i + SUM_CHUNK]]);
      double *value = &values[op->row_dofs[first + i]];
      now[i] = kept * *value + correction->vector[first + i];
      change[i] = now[i] - *value;
      *value = now[i];
    }
    for (size_t k = 0; k < balance->count; ++k) {
      sum_add(&sums[2 * k], dot(length, op->moments[k] + first, change));
      sums[2 * k + 1].high += absolute_dot(length, op->moments[k] + first, now);
    }
  }
  ranks_sum(pool_ranks(&op->pool), sums, 2 * balance->count);
  Update update = {balance->mass + sum_value(sums[0]), 0};
  for (size_t k = 0; k < balance->count; update.unmet = ++k) {
    const double scale = larger(balance->magnitudes[k], sum_value(sums[2 * k + 1]));
    if (!(fabs(balance->gaps[k] - sum_value(sums[2 * k])) <= round_off(16, scale))) break;
  }
  return update;
}
