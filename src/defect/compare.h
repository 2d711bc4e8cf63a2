/* What one new cell lacks of the old field that it covers. */
#ifndef OCTKEEP_DEFECT_COMPARE_H
#define OCTKEEP_DEFECT_COMPARE_H

#include "defect/project.h"
#include "mass/region.h"

typedef struct {
  CellChange change;
  Integrals now;
  /* The old field's integrals on the cell less those that it has. The former add up to the old
   * integrals under any quadrature. */
  double gaps[MAX_INTEGRALS];
} Comparison;

/* What the quadrature of a split cell has more than that of its children. */
typedef struct {
  Key parent;
  bool known;
  double values[MAX_INTEGRALS];
} Remainder;

typedef struct {
  const Field *field;
  const double *injected;
  Families *families;
  CellReader reader;
  Integrator integrator;
  double *moments;
  Remainder *remainders; /* [level], the latest */
} Comparer;

bool comparer_create(Pool *pool, const Field *field, Families *families, const double *injected,
                     Comparer *comparer);

/* `defect`, if not NULL, gets (w_old u_old - w v, N_i) when the cell is CELL_DEFECTIVE. */
void compare_cell(Comparer *comparer, size_t cell, Comparison *comparison, double *defect);

/* The same, more quickly, for a kept cell of a field that has no weight and no invariants. */
void compare_kept(Comparer *comparer, size_t cell, Comparison *comparison, double *defect);

#endif
