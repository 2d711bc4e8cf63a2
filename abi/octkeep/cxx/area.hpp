// On a surface, or under a map that is no polynomial, no Gauss rule is exact. This finds one that
// reaches round-off.
#ifndef OCTKEEP_CXX_AREA_HPP
#define OCTKEEP_CXX_AREA_HPP

#include <cmath>
#include <limits>

namespace octkeep::internal {

// Of the points in one direction.
inline unsigned most_points(unsigned dimension) { return dimension < 3 ? 32 : 10; }

// The least number of points in each direction, from `points` up, that gives a cell's size to
// round-off. size_by(points) is that size under such a rule.
template <class SizeBy>
unsigned points_for_size(unsigned dimension, unsigned points, const SizeBy &size_by) {
  for (; points < most_points(dimension); ++points) {
    const long double size = size_by(points + 2);
    if (!(std::abs(size_by(points) - size) > 16 * std::numeric_limits<double>::epsilon() * size))
      break;
  }
  return points;
}

}  // namespace octkeep::internal

#endif
