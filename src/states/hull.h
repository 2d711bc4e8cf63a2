/* Whether a cell's polynomials stay in a set of states.
 *
 * They lie in the convex hull of their control points. For "everywhere" these are the Bernstein
 * coefficients, whose hull tightens as the cell is cut in halves. Otherwise they are the values at
 * the nodes. */
#ifndef OCTKEEP_STATES_HULL_H
#define OCTKEEP_STATES_HULL_H

#include "basis/element.h"
#include "states/set.h"

typedef struct {
  size_t dim;
  size_t room; /* the most control points of a cell */
  bool everywhere;
  size_t count;   /* of the present cell's control points */
  size_t n;       /* of them in each direction; 0 if they cannot be cut */
  double *points; /* [field][room] */
  double *scratch;
} Hull;

/* `room` is at least each element's size, node_count and count of Bernstein coefficients. */
bool hull_create(Pool *pool, const StateSet *set, size_t dim, size_t room, Hull *hull);

static inline double *hull_points(const Hull *hull, size_t field) {
  return hull->points + field * hull->room;
}

/* Sets one field's control points from its coefficients. They are most accurate near `centre`. */
void hull_load(Hull *hull, const Element *element, size_t field, const double *values,
               double centre);

/* The largest set_shortfall on the cell, or a little more, for the set's fields from `first` on. */
double hull_shortfall(const Hull *hull, const StateSet *set, size_t first, const double *centre,
                      const double *slack);

#endif
