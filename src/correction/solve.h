/* Step 3: M d = r, by CG with Jacobi. Several fields make one system, so that they share each
 * reading of an index and each message. */
#ifndef OCTKEEP_CORRECTION_SOLVE_H
#define OCTKEEP_CORRECTION_SOLVE_H

#include "correction/problem.h"
#include "solver/backend.h"

/* One field's equation. */
typedef struct {
  const char *name;   /* for messages */
  Defect *defect;     /* the solve frees its vectors; or NULL, */
  const double *load; /* for a right-hand side by DoF, from this rank's cells alone */
  Correction *correction;
} Equation;

/* Collective. Gives each correction a vector from `pool`, which also holds the defects. */
octkeep_status solve_mass_systems(Pool *pool, const Backend *backend, const MassOperator *op,
                                  Tolerance tolerance, const Equation *equations, size_t count);

#endif
