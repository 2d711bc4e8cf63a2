/* Compares a new cell with the old field by quadrature. That serves any cell, and is needed where
 * the old and the new weights may differ: on curved and graded meshes, and under a weight. */
#ifndef OCTKEEP_DEFECT_REWEIGH_H
#define OCTKEEP_DEFECT_REWEIGH_H

#include "correction/record.h"
#include "defect/cell_reader.h"

/* A part of a split cell: what its quadrature has more than that of its children. */
typedef struct {
  Key parent;
  bool known;
  double values[MAX_INTEGRALS], volume;
} Remainder;

typedef struct {
  const Field *field;
  CellReader reader;
  Integrator integrator;
  Integrator fine;  /* for the old cells that merge */
  Integrator quick; /* with the points that a mass needs; has no rules unless those are fewer */
  Remainder *remainders; /* [level], the latest */
  double *change, *moments, *unused;
  double *density_change;
} Reweigher;

bool reweigher_create(Pool *pool, const Field *field, Reweigher *reweigher);

/* The integrals of a field on a new cell. Records a failure if its weight is not allowed. */
void integrate_new_cell(Reweigher *reweigher, size_t cell, CellField now, Integrals *integrals,
                        double *moments);

/* The integrals of `integrator`, with fewer points where that gives the same. Enters no cell that
 * the caller can rely on. */
void integrate_for_mass(Reweigher *reweigher, CellField cell_field, Integrals *integrals);

/* `now` is the injected field on the cell. `defect` may be NULL. */
void compare_reweighed(Reweigher *reweigher, size_t cell, CellField now, Comparison *comparison,
                       double *defect);

/* A constrained value has the round-off of its masters, which may lie outside the cell. */
static inline double value_scale(const Field *field) {
  return field->space->continuous ? field->largest : 0;
}

#endif
