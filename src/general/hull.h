/* The Bernstein coefficients of a host's element, for bounds everywhere. */
#ifndef OCTKEEP_GENERAL_HULL_H
#define OCTKEEP_GENERAL_HULL_H

#include "general/tables.h"

/* A triangle, wedge or tetrahedron is a cube whose first two or three directions are collapsed, and
 * a polynomial on it is one of no higher degree in each of the cube's coordinates. */
typedef struct {
  size_t dim;
  size_t collapsed; /* 1 for a cube */
} Cube;

/* With `collapsed` 0 if the rule lies on none of those cells. */
Cube find_cube(size_t dim, const PointSet *rule);

/* Sets to_bernstein for each kind that is in use, and raises the tables' cell_room. */
bool tables_find_bernstein(Tables *tables);

#endif
