/* The AVX2 forms of a cell's arithmetic must give the bits of the plain ones. Where the processor
 * has no AVX2, there is nothing to compare. */
#include "basis/wide/wide.h"

#include "suite.h"

#define MOST ((size_t)8)
#define ROOM (MOST * MOST * MOST)

static void fill(size_t count, double *values) {
  static uint32_t state = 1;
  for (size_t i = 0; i < count; ++i) values[i] = ldexp(state = state * 69069 + 1, -32) - 0.3;
}

/* In place, and with a check that nothing beyond the result is written. */
static void test_tensor(Tensor tensor) {
  static double got[ROOM];
  static double expected[ROOM];
  static double scratch[2 * ROOM];
  fill(ROOM, got);
  for (size_t i = 0; i < ROOM; ++i) expected[i] = got[i];
  if (!TRY_WIDE(wide_tensor_apply(&tensor, got, got))) return;
  tensor_apply_plainly(tensor, expected, expected, scratch);
  expect_within(distance(ROOM, got, expected), 0, "a wide %zuD tensor, %zu by %zu", tensor.dim,
                tensor.rows, tensor.columns);
}

static void test_jacobians(Tensor values, const double *slopes) {
  static double points[3 * ROOM];
  static double got[ROOM];
  static double expected[ROOM];
  static double scratch[2 * ROOM];
  static double t[3][3][ROOM];
  const size_t dim = values.dim;
  fill(3 * ROOM, points);
  for (size_t i = 0; i < ROOM; ++i) expected[i] = got[i] = 0;
  if (!TRY_WIDE(wide_jacobians(&values, slopes, points, got))) return;
  for (size_t k = 0; k < dim * dim; ++k) {
    Tensor slope = values;
    slope.factors[k / dim] = slopes;
    tensor_apply_plainly(slope, points + k % dim * tensor_size(dim, values.columns),
                         t[k / dim][k % dim], scratch);
  }
  for (size_t q = 0; q < tensor_size(dim, values.rows); ++q)
    for (size_t c = dim == 2 ? 2 : 0; c < 3; ++c) {
      const size_t a = (c + 1) % 3;
      const size_t b = (c + 2) % 3;
      expected[q] +=
          (t[0][a][q] * t[1][b][q] - t[0][b][q] * t[1][a][q]) * (dim == 2 ? 1 : t[2][c][q]);
    }
  expect_within(distance(ROOM, got, expected), 0, "wide %zuD Jacobians, %zu points, %zu nodes", dim,
                values.rows, values.columns);
}

void test_wide(void) {
  double matrices[3 * MOST * MOST];
  fill(3 * MOST * MOST, matrices);
  const double *second = matrices + MOST * MOST;
  for (size_t dim = 2; dim <= 3; ++dim)
    for (size_t rows = 1; rows <= MOST; ++rows)
      for (size_t columns = 2; columns <= MOST; ++columns) {
        test_tensor((Tensor){dim, rows, columns, {matrices, second, second + MOST * MOST}});
        test_jacobians(tensor_power(dim, rows, columns, matrices), second);
      }
}
