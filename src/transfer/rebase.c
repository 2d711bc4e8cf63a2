#include "transfer/rebase.h"

octkeep_status rebase_create(Pool *pool, const System *system, Rebase *rebase) {
  const Basis *basis = system->space->basis;
  const size_t n = basis->n;
  pattern_create(pool, system, &rebase->pattern);
  rebase->shares = TAKE(pool, double, system->rows);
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
  for (size_t row = 0; row < system->rows; ++row) rebase->shares[row] = 1;
  pattern_apply(&rebase->pattern, identity, NULL, rebase->shares, rebase->shares);
  for (size_t row = 0; row < system->rows; ++row) rebase->shares[row] = 1 / rebase->shares[row];
  return OCTKEEP_OK;
}

void rebase_apply(const Rebase *rebase, const double *in, double *out) {
  pattern_apply(&rebase->pattern, rebase->matrix, NULL, in, out);
  for (size_t row = 0; row < rebase->pattern.system->rows; ++row) out[row] *= rebase->shares[row];
}

void rebase_apply_transpose(const Rebase *rebase, double *vector) {
  for (size_t row = 0; row < rebase->pattern.system->rows; ++row)
    vector[row] *= rebase->shares[row];
  pattern_apply(&rebase->pattern, rebase->transpose, NULL, vector, vector);
}
