/* On a surface in 3D the area element is a square root, which no Gauss rule integrates exactly. */
#ifndef OCTKEEP_FOREST_AREA_H
#define OCTKEEP_FOREST_AREA_H

#include "forest/cells.h"

/* The degree of a rule that gives the area of each of these cells to round-off, or of the largest
 * rule; 0 if none is bent. Does not communicate. */
size_t find_area_degree(Pool *pool, const Geometry *geometry, const Cells *cells);

#endif
