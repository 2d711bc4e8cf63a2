#include "states/hull.h"

#include <string.h>

/* A cut halves one direction, and leaves a quarter of what that adds to the hull's slack. */
#define MAX_CUTS 12

/* A bound on the shortfall is good enough if it is within this factor of a value that is reached.
 */
#define TIGHT_ENOUGH 1.1

bool hull_create(Pool *pool, const StateSet *set, size_t dim, size_t room, Hull *hull) {
  const size_t depths = set->everywhere ? MAX_CUTS + 2 : 0;
  *hull = (Hull){dim, room, set->everywhere, .points = TAKE_ZEROED(pool, double, set->count *room),
                 TAKE(pool, double, (3 + depths * set->count) * room)};
  return hull->scratch != NULL;
}

void hull_load(Hull *hull, const Element *element, size_t field, const double *values,
               double centre) {
  const CellMatrix matrix = hull->everywhere ? element->to_bernstein : element->to_nodes;
  double *points = hull_points(hull, field);
  hull->n = hull->everywhere && matrix.entries ? element->bernstein_n : 0;
  hull->count = matrix.entries ? tensor_size(matrix.dim, matrix.rows) : element->size;
  if (!matrix.entries) {
    memcpy(points, values, element->size * sizeof(double));
    return;
  }
  for (size_t i = 0; i < element->size; ++i)
    hull->scratch[i] = values[i] - centre * element->one[i];
  cell_matrix_apply(matrix, hull->scratch, points, hull->scratch + hull->room);
  for (size_t i = 0; i < hull->count; ++i) points[i] += centre;
}

typedef struct {
  const Hull *hull;
  const StateSet *set;
  const double *centre, *slack;
  double found; /* at a point of the cell, or at the last depth */
} Search;

static bool is_corner(const Hull *hull, size_t point) {
  for (size_t d = 0; d < hull->dim; ++d, point /= hull->n)
    if (point % hull->n != 0 && point % hull->n != hull->n - 1) return false;
  return true;
}

static bool is_within_bounds(const Search *search, const double *points) {
  for (size_t f = 0; f < search->set->count; ++f, points += search->hull->room) {
    Bounds range = EMPTY_RANGE;
    for (size_t i = 0; i < search->hull->count; ++i) range = bounds_widen(range, points[i]);
    const double slack = search->slack ? search->slack[f] : 0;
    const Bounds bounds = search->set->bounds[f];
    if (range.lower < bounds.lower - slack || range.upper > bounds.upper + slack) return false;
  }
  return true;
}

/* Over the control points, of which those at the corners lie on the graph. */
static double largest_shortfall(Search *search, const double *points) {
  const Hull *hull = search->hull;
  if (!set_has_function(search->set) && is_within_bounds(search, points)) return 0;
  double largest = 0;
  for (size_t i = 0; i < hull->count; ++i) {
    double state[MAX_GROUP];
    for (size_t f = 0; f < search->set->count; ++f) state[f] = points[f * hull->room + i];
    const double shortfall = set_shortfall(search->set, search->centre, state, search->slack);
    if (shortfall > search->found && hull->n > 0 && is_corner(hull, i)) search->found = shortfall;
    largest = larger(shortfall, largest);
  }
  return largest;
}

/* The stride of the direction with the largest second differences. */
static size_t most_bent(const Search *search, const double *points) {
  const Hull *hull = search->hull;
  size_t best = 1;
  double most = 0;
  for (size_t stride = 1; stride < hull->count; stride *= hull->n) {
    double bend = 0;
    for (size_t f = 0; f < search->set->count; ++f)
      for (size_t first = 0; first < hull->count; first += stride * hull->n) {
        const double *at = points + f * hull->room + first;
        for (size_t i = 0; i < stride * (hull->n - 2); ++i)
          bend += fabs(at[i] - 2 * at[i + stride] + at[i + 2 * stride]) / search->set->scales[f];
      }
    if (bend > most) best = stride;
    most = larger(bend, most);
  }
  return best;
}

/* De Casteljau's averages: `lower` gets one half, and `upper` turns from the whole into the other.
 */
static void cut(const Hull *hull, size_t stride, double *upper, double *lower) {
  const size_t n = hull->n;
  for (size_t first = 0; first < hull->count; first += stride * n)
    for (size_t level = 0; level < n; ++level) {
      memcpy(lower + first + level * stride, upper + first, stride * sizeof(double));
      for (size_t i = first; i < first + (n - 1 - level) * stride; ++i)
        upper[i] = (upper[i] + upper[i + stride]) / 2;
    }
}

/* Depth first, on a stack of pieces that are still to be looked at. */
double hull_shortfall(const Hull *hull, const StateSet *set, size_t first, const double *centre,
                      const double *slack) {
  Search search = {hull, set, centre, slack, 0};
  const double whole = largest_shortfall(&search, hull_points(hull, first));
  if (hull->n <= 2 || whole <= TIGHT_ENOUGH * search.found) return whole;
  const size_t size = set->count * hull->room;
  double *stack = hull->scratch + 3 * hull->room;
  memcpy(stack, hull_points(hull, first), size * sizeof(double));
  int cuts[MAX_CUTS + 2] = {0};
  double bound = 0;
  for (size_t height = 1; height > 0;) {
    double *top = stack + (height - 1) * size;
    const double shortfall = largest_shortfall(&search, top);
    if (cuts[height - 1] == MAX_CUTS) search.found = larger(shortfall, search.found);
    if (shortfall <= TIGHT_ENOUGH * search.found) {
      bound = larger(shortfall, bound);
      --height;
      continue;
    }
    const size_t stride = most_bent(&search, top);
    for (size_t at = 0; at < size; at += hull->room) cut(hull, stride, top + at, top + size + at);
    cuts[height] = ++cuts[height - 1];
    ++height;
  }
  return bound;
}
