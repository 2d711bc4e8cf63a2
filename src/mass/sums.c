/* The operator's diagonal and moments, from the cells' sums. */
#include <string.h>

#include "mass/layout.h"

/* A slot vector in which the outer slots are zero. */
static double *take_for_sums(MassOperator *op) {
  double *vector = TAKE(&op->pool, double, op->sink + 1);
  if (vector) memset(vector + op->inner, 0, operator_outer_count(op) * sizeof(double));
  return vector;
}

bool operator_make_room(MassOperator *op, size_t integral_count) {
  op->work = (Workspace){
      1, TAKE(&op->pool, double, kernel_scratch_size(op->kernel, op->scratch_items, 1))};
  op->inverse_diagonal = take_for_sums(op);
  op->moments[0] = take_for_sums(op);
  for (size_t k = 1; k < integral_count; ++k)
    op->moments[k] = TAKE_ZEROED(&op->pool, double, op->sink + 1);
  return !failed(pool_ranks(&op->pool));
}

/* The diagonal is condensed like a vector. On Gauss-Lobatto nodes that gives the true diagonal, up
 * to a constant; on others it may fall short, and a weight of -1 cancels it. So it is held above
 * the DoF's `own` share, from the cells of all ranks. */
static void collect(const MassOperator *op, size_t integral_count, double *own) {
  const size_t count = op->rows - op->inner;
  double *diagonal = op->inverse_diagonal + op->inner;
  operator_condense(op, NULL, op->inverse_diagonal);
  memcpy(own, diagonal, count * sizeof(double));
  if (!space_needs_rebase(op->space) && op->space->stages.count > 1)
    operator_condense(op, op->constraints, op->inverse_diagonal);
  for (size_t i = 0; i < count; ++i)
    diagonal[i] = invert_diagonal(larger(fabs(diagonal[i]), own[i]));
  for (size_t k = 0; k < integral_count; ++k)
    operator_condense(op, op->constraints, op->moments[k]);
}

octkeep_status operator_complete(MassOperator *op, size_t integral_count) {
  Pool temporary = pool_beside(&op->pool);
  double *own = TAKE(&temporary, double, op->rows - op->inner);
  const octkeep_status status = agree(pool_ranks(&op->pool));
  if (status == OCTKEEP_OK) collect(op, integral_count, own);
  pool_empty(&temporary);
  return status;
}
