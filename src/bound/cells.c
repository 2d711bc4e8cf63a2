#include "bound/cells.h"

/* Between the nodes, bounds hold to this many roundings of the field's largest value. */
#define SLACK 8

bool needs_cell_test(const StateSet *set, const Space *space) {
  const bool linear = space->basis && space->basis->n == 2;
  return !linear && (set->everywhere ? set_is_limited(set) : set_has_function(set));
}

bool cell_test_create(Pool *pool, const StateSet *set, const Space *space, CellTest *test) {
  *test = (CellTest){set, space, .buffer = TAKE(pool, double, 4 * space->cell_room)};
  for (size_t f = 0; f < set->count; ++f) test->slack[f] = SLACK * DBL_EPSILON * set->largest[f];
  return hull_create(pool, set, space->dim, space->cell_room, &test->hull);
}

static double find_shares(const CellTest *test, double *shares) {
  const StateSet *set = test->set;
  const double common =
      set_has_function(set) ? hull_shortfall(&test->hull, set, 0, test->centre, test->slack) : 0;
  for (size_t f = 0; f < set->count; ++f) {
    const StateSet own = set_of_field(set, f);
    shares[f] = set_has_function(set)
                    ? common
                    : hull_shortfall(&test->hull, &own, f, test->centre + f, test->slack + f);
  }
  return max_norm(set->count, shares);
}

double cell_test_run(CellTest *test, const double *const *vectors, size_t cell, double *shares) {
  const Element *element = space_element(test->space, cell);
  if (element->size == 0) return 0;
  for (size_t f = 0; f < test->set->count; ++f) {
    const double *values = space_cell_values(test->space, vectors[f], cell, test->buffer);
    test->centre[f] = bounds_clamp(test->set->bounds[f],
                                   plain_sum(element->size, values) / (double)element->size);
    hull_load(&test->hull, element, f, values, test->centre[f]);
  }
  return find_shares(test, shares);
}

/* The control points that could move are put at the centre. They are those that a pattern with no
 * symmetry, on the movable DoFs, does not leave at zero. */
bool cell_test_is_hopeless(CellTest *test, size_t cell, const double *movable) {
  const Element *element = space_element(test->space, cell);
  const size_t room = test->space->cell_room;
  size_t fixed = 0;
  for (size_t i = 0; i < element->size; ++i) {
    test->buffer[i] = movable[i] != 0 ? 2 + sin((double)(i * i + 1)) : 0;
    fixed += movable[i] == 0;
  }
  if (fixed == 0) return false;
  const double *reached =
      cell_matrix_apply(test->set->everywhere ? element->to_bernstein : element->to_nodes,
                        test->buffer, test->buffer + room, test->buffer + 2 * room);
  for (size_t f = 0; f < test->set->count; ++f)
    for (size_t i = 0; i < test->hull.count; ++i)
      if (fabs(reached[i]) > 1e-9) hull_points(&test->hull, f)[i] = test->centre[f];
  double shares[MAX_GROUP];
  return find_shares(test, shares) > 0;
}
