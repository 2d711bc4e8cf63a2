/* What one new cell lacks of the old field that it covers. */
#ifndef OCTKEEP_DEFECT_COMPARE_H
#define OCTKEEP_DEFECT_COMPARE_H

#include "defect/project.h"
#include "defect/reweigh.h"

typedef struct {
  const Field *field;
  const double *injected;
  Families *families;
  Reweigher cells;
  double *moments;
} Comparer;

bool comparer_create(Pool *pool, const Field *field, Families *families, const double *injected,
                     Comparer *comparer);

/* `defect`, if not NULL, gets r when the cell is CELL_DEFECTIVE. */
void compare_cell(Comparer *comparer, size_t cell, Comparison *comparison, double *defect);

/* The same, more quickly, for a kept cell of a field that has no weight and no invariants. */
void compare_kept(Comparer *comparer, size_t cell, Comparison *comparison, double *defect);

#endif
