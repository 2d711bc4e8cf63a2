#include "mass/rebase.h"

octkeep_status rebase_create(Pool *pool, const MassOperator *op, Rebase *rebase) {
  const Basis *basis = op->space->basis;
  const size_t n = basis->n;
  stencil_create(pool, op, &rebase->stencil);
  rebase->shares = TAKE(pool, double, op->rows);
  TRY(agree(pool_ranks(pool)));
  Real lobatto[MAX_NODES];
  lobatto_points(n, lobatto);
  double identity[MAX_MATRIX];
  for (size_t i = 0; i < n; ++i)
    for (size_t j = 0; j < n; ++j) {
      const double entry = (double)lagrange(n, lobatto, j, basis->nodes[i]);
      rebase->matrix[i * n + j] = rebase->transpose[j * n + i] = entry;
      identity[i * n + j] = i == j;
    }
  for (size_t row = 0; row < op->rows; ++row) rebase->shares[row] = 1;
  stencil_apply(&rebase->stencil, identity, NULL, rebase->shares, rebase->shares);
  for (size_t row = 0; row < op->rows; ++row) rebase->shares[row] = 1 / rebase->shares[row];
  return OCTKEEP_OK;
}

void rebase_apply(const Rebase *rebase, const double *in, double *out) {
  stencil_apply(&rebase->stencil, rebase->matrix, NULL, in, out);
  for (size_t row = 0; row < rebase->stencil.op->rows; ++row) out[row] *= rebase->shares[row];
}

void rebase_apply_transpose(const Rebase *rebase, double *vector) {
  for (size_t row = 0; row < rebase->stencil.op->rows; ++row) vector[row] *= rebase->shares[row];
  stencil_apply(&rebase->stencil, rebase->transpose, NULL, vector, vector);
}
