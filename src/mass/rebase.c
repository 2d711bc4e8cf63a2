#include "mass/rebase.h"

octkeep_status rebase_create(Pool *pool, const MassOperator *op, Rebase *rebase) {
  rebase->roots = *op;
  rebase->roots.cell_lists = op->roots;
  if (op->roots) {
    schur_create(pool, &rebase->roots, 1, &rebase->product);
    return agree(pool_ranks(pool));
  }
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

static void scale_rows(const Rebase *rebase, double *vector) {
  const double *factors = rebase->roots.roots ? rebase->roots.inverse_diagonal : rebase->shares;
  for (size_t row = 0; row < rebase->roots.rows; ++row) vector[row] *= factors[row];
}

static void multiply(const Rebase *rebase, const double *matrix, const double *in, double *out) {
  if (rebase->roots.roots) {
    schur_apply(&rebase->product, in, out);
  } else {
    stencil_apply(&rebase->stencil, matrix, NULL, in, out);
  }
}

void rebase_apply(const Rebase *rebase, const double *in, double *out) {
  multiply(rebase, rebase->matrix, in, out);
  scale_rows(rebase, out);
}

void rebase_apply_transpose(const Rebase *rebase, double *vector) {
  scale_rows(rebase, vector);
  multiply(rebase, rebase->transpose, vector, vector);
}
