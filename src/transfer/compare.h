/* What one new cell lacks of the old field that it covers. */
#ifndef OCTKEEP_TRANSFER_COMPARE_H
#define OCTKEEP_TRANSFER_COMPARE_H

#include "transfer/job.h"

typedef enum {
  VERDICT_DEFECT,    /* differs by more than round-off */
  VERDICT_CHANGED,   /* differs by round-off, or nobody asked by how much */
  VERDICT_IDENTICAL, /* the same cell with the same values */
} Verdict;

typedef struct {
  Verdict verdict;
  Integrals now;
  /* The cell's inheritance less what it has. The inheritances of all new cells add up to the old
   * integrals under any quadrature. */
  double gaps[MAX_INTEGRALS];
} Comparison;

/* The old cell's data on its descendant `key`. Uses job->inherited. */
CellField inherit(const Job *job, OldCell source, Key key);

/* `defect`, if not NULL, gets (w_old u_old - w u, N_i) when the verdict is VERDICT_DEFECT. */
void compare_cell(Job *job, size_t cell, Comparison *comparison, double *defect);

/* The same, more quickly, for a kept cell of a field that has no weight and no invariants. */
void compare_kept(Job *job, size_t cell, Comparison *comparison, double *defect);

/* One rank's part of a Ledger. */
typedef struct {
  Sum mass, gaps[MAX_INTEGRALS], magnitudes[MAX_INTEGRALS], changed[MAX_INTEGRALS], defects;
} Tally;

void tally_add(Tally *tally, size_t count, const Comparison *comparison);

/* Collective, and begins with `agree`. Sums the tallies into job->ledger, and starts the report. */
octkeep_status tally_close(Job *job, Tally *tally);

#endif
