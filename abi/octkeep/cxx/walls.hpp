// Guesses which boundaries have Dirichlet values. A wall is a part of the boundary that the host
// has named, and a field that was constant on it is held there. The rows that do so are the
// plugin's guessed ones, which keep the injected values. So a wrong guess leaves the wall as the
// host's own transfer would.
#ifndef OCTKEEP_CXX_WALLS_HPP
#define OCTKEEP_CXX_WALLS_HPP

#include <algorithm>
#include <cmath>
#include <limits>
#include <octkeep/cxx/field.hpp>
#include <optional>
#include <vector>

namespace octkeep::internal {

class Interval {
 public:
  Interval() = default;
  Interval(double lowest, double highest) : low(lowest), high(highest) {}

  void include(double value) {
    low = std::min(low, value);
    high = std::max(high, value);
  }
  double lowest() const { return low; }
  double highest() const { return high; }
  bool is_point(double tolerance) const {
    return low <= high && high - low <= tolerance * std::max(std::abs(low), std::abs(high));
  }

 private:
  double low = std::numeric_limits<double>::infinity();
  double high = -std::numeric_limits<double>::infinity();
};

// Up to this relative variation a field counts as uniform.
inline double uniform_tolerance(double epsilon) { return std::max(1e-10, 64 * epsilon); }

// value(i) for i < count.
template <class Value>
Interval sample_variation(std::size_t count, const Value &value, double tolerance) {
  Interval seen;
  if (count == 0) return seen;
  const double first = value(0);
  seen.include(first);
  for (const std::size_t step : {61U, 1U})  // most fields show that they vary in the first pass
    for (std::size_t i = 0; i < count; i += step)
      if (std::abs(value(i) - first) > 2 * tolerance * std::abs(first)) {
        seen.include(value(i));
        return seen;
      }
  return seen;
}

// What one old field's values show. Both are empty for a field that is not continuous.
struct WallValues {
  Interval anywhere;  // enough of them to tell whether the field is uniform
  std::vector<Interval> on_walls;
};

// Collective. Gives every rank what all have seen.
inline void merge_wall_values(MPI_Comm comm, std::size_t wall_count,
                              std::vector<WallValues> &fields) {
  std::vector<Interval *> intervals;
  for (WallValues &values : fields) {
    values.on_walls.resize(wall_count);
    intervals.push_back(&values.anywhere);
    for (Interval &wall : values.on_walls) intervals.push_back(&wall);
  }
  std::vector<double> ends;
  for (const Interval *interval : intervals)
    ends.insert(ends.end(), {-interval->lowest(), interval->highest()});
  MPI_Allreduce(MPI_IN_PLACE, ends.data(), static_cast<int>(ends.size()), MPI_DOUBLE, MPI_MAX,
                comm);
  for (std::size_t i = 0; i < intervals.size(); ++i)
    *intervals[i] = {-ends[2 * i], ends[2 * i + 1]};
}

// For each wall, one field's value if it is held there.
using HeldWalls = std::vector<std::optional<double>>;

inline bool holds_a_wall(const HeldWalls &walls) {
  return std::any_of(walls.begin(), walls.end(),
                     [](const auto &value) { return value.has_value(); });
}

// `epsilon` is that of the host's numbers. With `keeps_volume`, the domain is known to stay as it
// is.
template <class Position>
HeldWalls walls_to_hold(const BasicField<Position> &field, const WallValues &values, double epsilon,
                        bool keeps_volume) {
  HeldWalls held(values.on_walls.size());
  // A uniform field keeps its mass by moving as a whole when the total weight changes.
  const bool may_move = !keeps_volume || field.settings.weight.value || field.weighted_by;
  if (!affects_mass(field) || (may_move && values.anywhere.is_point(uniform_tolerance(epsilon)) &&
                               values.anywhere.highest() != 0))
    return held;
  for (std::size_t wall = 0; wall < held.size(); ++wall)
    if (const Interval &on_wall = values.on_walls[wall]; on_wall.is_point(32 * epsilon))
      held[wall] = on_wall.lowest() + (on_wall.highest() - on_wall.lowest()) / 2;
  return held;
}

// The spaces of a group may differ in their values alone, so its members hold what all of them do.
template <class GroupOf>
void hold_alike_in_groups(const GroupOf &group_of, std::vector<HeldWalls> &fields) {
  for (std::size_t f = 0; f < fields.size(); ++f)
    for (std::size_t other = 0; other < fields.size() && !group_of(f).empty(); ++other)
      for (std::size_t wall = 0; wall < fields[f].size() && group_of(other) == group_of(f); ++wall)
        if (!fields[other][wall]) fields[f][wall].reset();
}

// Collective. Calls project(walls), and once more with none held if the mass does not fit
// otherwise.
template <class Project>
auto project_with_walls(const Context &context, std::vector<HeldWalls> walls,
                        const Project &project) {
  try {
    return project(walls);
  } catch (const Error &error) {
    if (error.status() != OCTKEEP_ERROR_INFEASIBLE ||
        std::none_of(walls.begin(), walls.end(), holds_a_wall))
      throw;
  }
  for (HeldWalls &held : walls) held.assign(held.size(), std::nullopt);
  auto result = project(walls);
  context.warn(
      "the new mesh cannot hold the mass while the walls on which a field was constant keep "
      "their values, so those values have changed. Setting them again will change the mass.");
  return result;
}

}  // namespace octkeep::internal

#endif
