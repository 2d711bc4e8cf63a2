/* Tests the cells of a continuous field or group against its set: between the nodes for
 * "everywhere", and otherwise at the nodes, the constrained ones too. */
#ifndef OCTKEEP_BOUND_CELLS_H
#define OCTKEEP_BOUND_CELLS_H

#include "space/space.h"
#include "states/hull.h"

typedef struct {
  const StateSet *set;
  const Space *space;
  Hull hull;
  double centre[MAX_GROUP]; /* of the present cell: the mean of its nodal values, within bounds */
  double slack[MAX_GROUP];
  double *buffer;
} CellTest;

/* Whether that asks more than that the rows are in the set. */
bool needs_cell_test(const StateSet *set, const Space *space);

bool cell_test_create(Pool *pool, const StateSet *set, const Space *space, CellTest *test);

/* vectors[f] has every DoF of field f. Gives for each field the share of the way to the centre that
 * it would have to go, which is the same for all if the set has a function. Returns the largest. */
double cell_test_run(CellTest *test, const double *const *vectors, size_t cell, double *shares);

/* After that: whether the cell is outside at points that no DoF of `movable` reaches. That has a
 * value for each of the cell's DoFs, which is 0 for those that are fixed. */
bool cell_test_is_hopeless(CellTest *test, size_t cell, const double *movable);

#endif
