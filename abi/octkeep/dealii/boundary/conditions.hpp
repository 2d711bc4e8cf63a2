// Decides from the old fields' traces which boundary conditions to hold, when the host passes no
// constraints. Each is one that the old field met, so injection would meet it too.
#ifndef OCTKEEP_DEALII_BOUNDARY_CONDITIONS_HPP
#define OCTKEEP_DEALII_BOUNDARY_CONDITIONS_HPP

#include <algorithm>
#include <deque>
#include <octkeep/dealii/boundary/traces.hpp>
#include <octkeep/dealii/fields.hpp>
#include <optional>
#include <vector>

namespace octkeep::internal {

struct BoundaryConditions {
  bool is_periodic = false;
  std::vector<std::optional<double>> on_walls;  // the value, where one is held
};

inline bool operator==(const BoundaryConditions &a, const BoundaryConditions &b) {
  return a.is_periodic == b.is_periodic && a.on_walls == b.on_walls;
}

inline bool holds_a_wall(const BoundaryConditions &conditions) {
  return std::any_of(conditions.on_walls.begin(), conditions.on_walls.end(),
                     [](const auto &value) { return value.has_value(); });
}

inline void release_walls(BoundaryConditions &conditions) {
  conditions.on_walls.assign(conditions.on_walls.size(), std::nullopt);
}

// Bounds come first: the plugin would leave a held value outside them.
inline std::optional<double> value_to_hold(const Interval &wall, const Bounds &bounds,
                                           double epsilon) {
  if (!wall.is_point(32 * epsilon)) return std::nullopt;
  double value = wall.lowest() + (wall.highest() - wall.lowest()) / 2;
  if (bounds.kind == OCTKEEP_BOUNDS_GIVEN)
    value = std::min(std::max(value, bounds.lower), bounds.upper);
  if (value < wall.lowest() || value > wall.highest()) return std::nullopt;
  return value;
}

inline BoundaryConditions conditions_met(const Traces &traces, const Bounds &bounds,
                                         double epsilon) {
  BoundaryConditions conditions;
  conditions.is_periodic =
      std::abs(traces.jump) <= std::max(1e-12, 4 * epsilon) * std::sqrt(traces.jump_scale);
  for (const Interval &wall : traces.on_walls)
    conditions.on_walls.push_back(value_to_hold(wall, bounds, epsilon));
  return conditions;
}

// The spaces of a group may differ in their values alone, so its members hold what all of them met.
inline void keep_common(const BoundaryConditions &other, BoundaryConditions &conditions) {
  conditions.is_periodic &= other.is_periodic;
  for (std::size_t wall = 0; wall < conditions.on_walls.size(); ++wall)
    if (!other.on_walls[wall]) conditions.on_walls[wall].reset();
}

// `traces` are those of all ranks. With `keeps_volume`, adaptation leaves the domain as it is.
template <int spacedim>
std::vector<BoundaryConditions> choose_conditions(const std::deque<PluginField<spacedim>> &fields,
                                                  const std::vector<Traces> &traces, double epsilon,
                                                  bool keeps_volume) {
  std::vector<BoundaryConditions> met;
  for (std::size_t f = 0; f < fields.size(); ++f) {
    met.push_back(conditions_met(traces[f], fields[f]->settings.bounds, epsilon));
    // A uniform field keeps its mass by moving as a whole when the total weight changes.
    const Settings<spacedim> &settings = fields[f]->settings;
    const bool may_move = !keeps_volume || settings.weight.value || fields[f]->weighted_by;
    const Interval &values = traces[f].anywhere;
    if (may_move && values.is_point(uniform_tolerance(epsilon)) && values.highest() != 0)
      release_walls(met.back());
  }
  std::vector<BoundaryConditions> chosen = met;
  for (std::size_t f = 0; f < fields.size(); ++f)
    for (std::size_t other = 0; other < fields.size() && !fields[f]->group.empty(); ++other)
      if (fields[other]->group == fields[f]->group) keep_common(met[other], chosen[f]);
  return chosen;
}

}  // namespace octkeep::internal

#endif
