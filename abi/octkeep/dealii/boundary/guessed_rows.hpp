// Adds the rows that hold a field's walls to its constraints, wherever those leave the walls free.
#ifndef OCTKEEP_DEALII_BOUNDARY_GUESSED_ROWS_HPP
#define OCTKEEP_DEALII_BOUNDARY_GUESSED_ROWS_HPP

#include <cmath>
#include <map>
#include <octkeep/cxx/walls.hpp>
#include <octkeep/dealii/boundary/faces.hpp>
#include <octkeep/dealii/constraints.hpp>
#include <utility>
#include <vector>

namespace octkeep::internal {

struct WallNode {
  std::int32_t node;
  std::size_t wall;  // the number of walls for a periodic face
  double share;      // its coefficient in the constant 1
};

// Each component's owned nodes on the walls. Some lie on the faces of ghost cells alone.
template <int dim, int spacedim>
std::vector<std::vector<WallNode>> find_wall_nodes(const dealii::DoFHandler<dim, spacedim> &dofs,
                                                   const Boundary &boundary, Numbering &numbering) {
  const WholeSharedMesh<dim, spacedim> whole(dofs.get_triangulation());
  std::vector<std::vector<WallNode>> found(numbering.component_count());
  std::map<const Basis *, std::vector<double>> constants;
  for_each_boundary_face(dofs, [&](const auto &cell, unsigned face, const auto & /*ids*/,
                                   bool is_periodic, const auto &indices) {
    const std::size_t wall =
        is_periodic ? boundary.walls.size() : boundary.wall_of(cell->face(face)->boundary_id());
    if (!is_periodic && wall == boundary.walls.size()) return;
    for (unsigned c = 0; c < found.size(); ++c) {
      const Basis &basis = numbering.element(c).bases[cell->active_fe_index()];
      if (!is_continuous(numbering.element(c)) || basis.size() == 0) continue;
      std::vector<double> &constant = constants[&basis];
      if (constant.empty()) constant = constant_in(basis);
      for (const unsigned k : basis.on_face[face])
        if (const auto at = numbering.owned_node(indices[basis.positions[k]]); at.component >= 0)
          found[c].push_back({at.node, wall, constant[k]});
    }
  });
  return found;
}

// A node that hangs or is periodic follows its masters, which lie on the wall too.
inline ConstraintRows with_guesses(ConstraintRows rows, const std::vector<WallNode> &nodes,
                                   const HeldWalls &walls, std::size_t owned_count) {
  std::vector<bool> has_row = constrained_nodes(rows, owned_count);
  for (const auto &[node, wall, share] : nodes) {
    if (!walls[wall] || has_row[static_cast<std::size_t>(node)]) continue;
    has_row[static_cast<std::size_t>(node)] = true;
    rows.dofs.push_back(node);
    rows.starts.push_back(static_cast<std::int64_t>(rows.masters.size()));
    rows.offsets.push_back(wall + 1 < walls.size() ? share * walls[wall].value_or(0)
                                                   : std::nan(""));
    ++rows.guessed_count;
  }
  return rows;
}

// Fields with one set and the same walls still have one set afterwards.
template <int dim, int spacedim>
void hold_walls(const dealii::DoFHandler<dim, spacedim> &dofs, const Boundary &boundary,
                const std::vector<HeldWalls> &walls, Numbering &numbering,
                FieldConstraints &constraints) {
  if (std::none_of(walls.begin(), walls.end(), holds_a_wall)) return;
  const std::vector<std::vector<WallNode>> nodes = find_wall_nodes(dofs, boundary, numbering);
  std::map<std::pair<std::size_t, HeldWalls>, std::size_t> made;
  for (std::size_t f = 0; f < walls.size(); ++f) {
    std::size_t &set = constraints.of_field[f];
    if (set == FieldConstraints::none || !holds_a_wall(walls[f])) continue;
    const auto [at, is_new] = made.try_emplace({set, walls[f]}, constraints.sets.size());
    const unsigned component = constraints.sets[set].component;
    if (is_new)
      constraints.sets.push_back(with_guesses(constraints.sets[set], nodes[component], walls[f],
                                              numbering.space(component).owned_count));
    set = at->second;
  }
}

}  // namespace octkeep::internal

#endif
