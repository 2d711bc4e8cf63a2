/* The values that step 5 may change: the rows of an operator, or the means of discontinuous cells.
 */
#ifndef OCTKEEP_BOUND_ROWS_H
#define OCTKEEP_BOUND_ROWS_H

#include "correction/patches.h"
#include "states/set.h"

enum {
  ROW_FREE,
  ROW_MASSLESS, /* would move far for next to no mass, so takes none */
  ROW_PINNED    /* stays as it was injected */
};

typedef struct {
  double *values;          /* [row] */
  const double *unlimited; /* [row], as steps 3 and 4 left them */
  const double *injected;  /* [DoF] */
  const double *gaps;      /* [part][integral], what the values must add to the injected ones */
  const Balance *balance;
} RowField;

typedef struct {
  Pool *pool;
  const StateSet *set;
  const RowField *fields; /* one for each of the set's */
  size_t count;
  const int32_t *dofs; /* [row]; NULL for 0, 1, 2, ... */
  size_t integral_count;
  double *const *moments; /* [integral][row] */
  const uint8_t *sorts;   /* [row], ROW_... */
  const Patches *patches;
} Rows;

static inline void rows_read(const Rows *rows, size_t row, double *state) {
  state[0] = rows->fields->values[row];
  for (size_t f = 1; f < rows->set->count; ++f) state[f] = rows->fields[f].values[row];
}

static inline void rows_write(const Rows *rows, size_t row, const double *state) {
  for (size_t f = 0; f < rows->set->count; ++f) rows->fields[f].values[row] = state[f];
}

static inline double rows_injected(const Rows *rows, size_t f, size_t row) {
  return rows->fields[f].injected[rows->dofs ? (size_t)rows->dofs[row] : row];
}

/* Collective. Gives each row the relations that its injected values have. Where a patch's masses do
 * not allow that, as when its volume has changed, all its rows are off by the same amount. */
octkeep_status rows_restore_relations(const Rows *rows);

#endif
