/* Steps 3 and 4 for a discontinuous field, whose mass matrix falls apart into cells. Each works in
 * place on `values`, and keeps the defect's `masses` up to date. */
#ifndef OCTKEEP_DISCONTINUOUS_STEPS_H
#define OCTKEEP_DISCONTINUOUS_STEPS_H

#include "correction/displaced.h"

/* One cell's mass matrix, as a way in applies it. */
typedef struct {
  size_t size;
  void (*apply)(void *user, const double *in, double *out);
  void (*precondition)(void *user, const double *in,
                       double *out); /* the reference cell's inverse */
  void *user;
} CellOperator;

/* Step 3: adds M^-1 r to one cell's values. `scratch` holds four cells. */
void solve_cell(CellOperator op, const double *defect, double *values, double *scratch);

/* Step 4: closes each cell's gap with a constant, and returns the displaced mass. Collective. Sets
 * the correction's `restored` on this rank alone, and if it spreads mass, its `means` and the
 * scaling. */
octkeep_status restore_cells(Ranks *ranks, const Space *space, Defect *defect, double *values,
                             Correction *correction, Scaling *scaling);

/* Collective, and begins with `agree`. Gives the mass of the result, and the sum of the gaps that
 * are still open; if the defect has none by cell, that is 0. Sums `restored` over the ranks. */
octkeep_status sum_cells(Ranks *ranks, size_t cell_count, const Defect *defect, double *mass,
                         double *open, double *restored);

#endif
