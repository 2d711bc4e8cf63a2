#include "solver/residual.h"

#include "core/sum.h"

/* `rows` rows at once, each into running totals of its own, so that none waits for another. */
ALWAYS_INLINE void add_rows(size_t width, size_t rows, const double *restrict factors,
                            const double *restrict r, double *restrict z, double *restrict squares,
                            double *restrict sums) {
  for (size_t i = 0; i < rows * width; ++i) {
    const double scaled = factors[i / width] * r[i];
    if (z) z[i] = scaled;
    squares[i] += scaled * scaled;
    sums[i] += r[i];
  }
}

ALWAYS_INLINE void add_up(size_t width, const LinearProblem *problem, const double *r, double *z,
                          double *totals) {
  const size_t step = MAX_WIDTH / width, rows = problem->rows;
  const double *factors = problem->inverse_diagonal;
  double squares[MAX_WIDTH] = {0};
  double sums[MAX_WIDTH] = {0};
  size_t row = 0;
  for (; z && row + step <= rows; row += step)
    add_rows(width, step, factors + row, r + row * width, z + row * width, squares, sums);
  for (; !z && row + step <= rows; row += step)
    add_rows(width, step, factors + row, r + row * width, NULL, squares, sums);
  for (; row < rows; ++row)
    add_rows(width, 1, factors + row, r + row * width, z ? z + row * width : NULL, squares, sums);
  for (size_t f = 0; f < 2 * width; ++f) totals[f] = 0;
  for (size_t i = 0; i < step * width; ++i) {
    totals[i % width] += squares[i];
    totals[width + i % width] += sums[i];
  }
}

void residual_add_up(const LinearProblem *problem, const double *r, double *z, double *totals) {
  WITH_WIDTH(problem->width, add_up, problem, r, z, totals);
}

double residual_measure(const LinearProblem *problem, const double *totals) {
  double largest = 0;
  for (size_t f = 0; f < problem->width; ++f) {
    const double own = larger(fabs(totals[problem->width + f]) * problem->sum_weights[f],
                              sqrt(totals[f]) * problem->norm_weights[f]);
    if (own > largest || isnan(own)) largest = own;
  }
  return largest;
}
