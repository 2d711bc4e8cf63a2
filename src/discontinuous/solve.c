/* Step 3 for a discontinuous field: a small CG in each cell. A plain cell takes one step, and a
 * curved one a few. */
#include "discontinuous/steps.h"

#define MAX_CELL_ITERATIONS 200

void solve_cell(CellOperator op, const double *defect, double *values, double *scratch) {
  const size_t size = op.size;
  double *left = scratch;
  double *direction = left + size;
  double *product = direction + size;
  double *preconditioned = product + size;
  const double scale = scale_towards(max_norm(size, defect), 0);
  for (size_t i = 0; i < size; ++i) left[i] = scale * defect[i];
  op.precondition(op.user, left, direction);
  double residual = dot(size, left, direction);
  const double enough = 1e-28 * residual;
  for (int iteration = 0; iteration < MAX_CELL_ITERATIONS && residual > enough; ++iteration) {
    op.apply(op.user, direction, product);
    const double curvature = dot(size, direction, product);
    if (!(curvature > 0)) return; /* the weight vanishes here */
    const double step = residual / curvature;
    for (size_t i = 0; i < size; ++i) {
      values[i] += step * direction[i] / scale;
      left[i] -= step * product[i];
    }
    const double previous = residual;
    op.precondition(op.user, left, preconditioned);
    residual = dot(size, left, preconditioned);
    for (size_t i = 0; i < size; ++i)
      direction[i] = preconditioned[i] + residual / previous * direction[i];
  }
}
