// What an old field's values on the boundary show: whether it is constant on each wall, and whether
// it agrees across the periodic faces.
#ifndef OCTKEEP_DEALII_BOUNDARY_TRACES_HPP
#define OCTKEEP_DEALII_BOUNDARY_TRACES_HPP

#include <deque>
#include <octkeep/cxx/walls.hpp>
#include <octkeep/dealii/boundary/faces.hpp>
#include <octkeep/dealii/fields.hpp>
#include <vector>

namespace octkeep::internal {

// Of each field.
struct Traces {
  std::vector<WallValues> walls;
  std::vector<Jump> periodic;
};

// A function that is no part of the constant counts as a variation about the others.
template <class Coefficient>
void include_face(const std::vector<unsigned> &functions, const std::vector<double> &constant,
                  const Coefficient &coefficient, Interval &wall) {
  double level = 0;
  for (const unsigned k : functions)
    if (constant[k] != 0) wall.include(level = coefficient(k) / constant[k]);
  for (const unsigned k : functions)
    if (constant[k] == 0) wall.include(level + coefficient(k));
}

// Of a continuous component on this rank, in a vector whose numbers have this `epsilon`.
inline void read_traces(const Boundary &boundary, const Numbering &numbering, unsigned component,
                        const double *array, double epsilon, WallValues &values, Jump &jump) {
  const auto at_node = [&](std::size_t i) { return array[numbering.local_of(component, i)]; };
  values.anywhere =
      sample_variation(numbering.space(component).dof_count, at_node, uniform_tolerance(epsilon));
  values.on_walls.resize(boundary.walls.size());
  for (const Boundary::Face &face : boundary.faces) {
    const Basis &basis = numbering.element(component).bases[face.fe_index];
    const FaceTable &table = boundary.tables[component][face.fe_index];
    const auto coefficient = [&](unsigned k) {
      return array[boundary.dofs[face.first_dof + basis.positions[k]]];
    };
    if (basis.size() == 0) continue;
    if (face.is_periodic)
      jump.add(table.integrals[face.number], face.weight, coefficient);
    else
      include_face(basis.on_face[face.number], table.constant, coefficient,
                   values.on_walls[boundary.wall_of(face.id)]);
  }
}

// Collective. What each field is held at. The periodic faces come last, as one more wall: a field
// that differs across them is not tied there, and keeps its injected values.
template <int spacedim>
std::vector<HeldWalls> choose_walls(MPI_Comm comm, const std::deque<PluginField<spacedim>> &fields,
                                    const Boundary &boundary, Traces traces, double epsilon,
                                    bool keeps_volume) {
  merge_wall_values(comm, boundary.walls.size(), traces.walls);
  if (boundary.is_periodic) merge_jumps(comm, traces.periodic);
  std::vector<HeldWalls> held;
  for (std::size_t f = 0; f < fields.size(); ++f) {
    held.push_back(walls_to_hold(*fields[f], traces.walls[f], epsilon, keeps_volume));
    // For now the mark is that of a tie, so that a group is tied only if all its fields are.
    held.back().push_back(traces.periodic[f].cancels(epsilon) ? std::optional(0.0) : std::nullopt);
  }
  hold_alike_in_groups(
      [&](std::size_t f) -> const auto & { return fields[f]->group; }, held);
  for (HeldWalls &walls : held) walls.back() = walls.back() ? std::nullopt : std::optional(0.0);
  return held;
}

}  // namespace octkeep::internal

#endif
