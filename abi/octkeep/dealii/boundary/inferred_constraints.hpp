// The constraints of each field, when the host passes none: those of the hanging nodes, and those
// of the boundary conditions that were chosen for it.
#ifndef OCTKEEP_DEALII_BOUNDARY_INFERRED_CONSTRAINTS_HPP
#define OCTKEEP_DEALII_BOUNDARY_INFERRED_CONSTRAINTS_HPP

#include <deal.II/dofs/dof_tools.h>

#include <deque>
#include <octkeep/dealii/boundary/conditions.hpp>
#include <octkeep/dealii/constraints.hpp>
#include <octkeep/dealii/passed_constraints.hpp>
#include <octkeep/dealii/version.hpp>
#include <vector>

namespace octkeep::internal {

template <int spacedim>
bool needs_inferred_constraints(const Field<spacedim> &field, const Numbering &numbering) {
  return !field.is_cell_data && affects_mass(field) &&
         is_continuous(numbering.element(field.component));
}

template <int dim, int spacedim>
void add_periodicity(const dealii::DoFHandler<dim, spacedim> &dofs,
                     dealii::AffineConstraints<double> &constraints) {
  const auto face_of = [&](const auto &side) {
    using Cell = typename dealii::DoFHandler<dim, spacedim>::cell_iterator;
    return Cell(&dofs.get_triangulation(), 0, side.first->index(), &dofs)->face(side.second);
  };
  for (const auto &[first, across] : dofs.get_triangulation().get_periodic_face_map())
    if (first.first->level() == 0 && first < across.first)
      make_periodicity_constraints(face_of(first), face_of(across.first), across.second,
                                   constraints);
}

struct WallNode {
  std::int32_t node;
  std::size_t wall;
  double share;  // its coefficient in the constant 1
};

// Each component's owned nodes on the walls. Some lie on the faces of ghost cells alone.
template <int dim, int spacedim>
std::vector<std::vector<WallNode>> find_wall_nodes(const dealii::DoFHandler<dim, spacedim> &dofs,
                                                   const Boundary &boundary, Numbering &numbering) {
  std::vector<std::vector<WallNode>> found(numbering.component_count());
  for_each_boundary_face(dofs, [&](const auto &cell, unsigned face, const auto & /*ids*/,
                                   bool is_periodic, const auto &indices) {
    const std::size_t wall = boundary.wall_of(cell->face(face)->boundary_id());
    if (is_periodic || wall == boundary.walls.size()) return;
    const unsigned fe = cell->active_fe_index();
    for (unsigned c = 0; c < found.size(); ++c) {
      const Basis &basis = numbering.element(c).bases[fe];
      if (!is_continuous(numbering.element(c)) || basis.size() == 0) continue;
      for (const unsigned k : basis.on_face[face])
        if (const auto at = numbering.owned_node(indices[basis.positions[k]]); at.component >= 0)
          found[c].push_back({at.node, wall, boundary.tables[c][fe].constant[k]});
    }
  });
  return found;
}

// A node that hangs or is periodic follows its masters, which lie on the wall too.
inline void hold_walls(const std::vector<WallNode> &nodes, const BoundaryConditions &conditions,
                       std::size_t owned_count, ConstraintRows &rows) {
  std::vector<bool> has_row(owned_count);
  for (const std::int32_t node : rows.dofs) has_row[static_cast<std::size_t>(node)] = true;
  for (const auto &[node, wall, share] : nodes) {
    if (!conditions.on_walls[wall] || has_row[static_cast<std::size_t>(node)]) continue;
    has_row[static_cast<std::size_t>(node)] = true;
    rows.dofs.push_back(node);
    rows.starts.push_back(static_cast<std::int64_t>(rows.masters.size()));
    rows.offsets.push_back(share * *conditions.on_walls[wall]);
  }
}

// Makes the rows that several fields have in common once, when the first of them asks.
template <int dim, int spacedim>
class ConstraintBuilder {
 public:
  ConstraintBuilder(const dealii::DoFHandler<dim, spacedim> &dofs, const Boundary &boundary,
                    Numbering &numbering)
      : dofs(dofs), boundary(boundary), numbering(numbering) {}

  ConstraintRows build(unsigned component, const BoundaryConditions &conditions) {
    ConstraintRows rows = ties(conditions.is_periodic && boundary.is_periodic)[component];
    if (!holds_a_wall(conditions)) return rows;
    if (wall_nodes.empty()) wall_nodes = find_wall_nodes(dofs, boundary, numbering);
    hold_walls(wall_nodes[component], conditions, numbering.space(component).owned_count, rows);
    return rows;
  }

 private:
  // They are left open: the plugin resolves chains itself, and closing costs more than a transfer.
  const std::vector<ConstraintRows> &ties(bool is_periodic) {
    std::vector<ConstraintRows> &rows = is_periodic ? periodic_rows : hanging_rows;
    if (!rows.empty()) return rows;
    dealii::AffineConstraints<double> constraints;
    make_hanging_constraints(dofs, constraints);
    if (is_periodic) add_periodicity(dofs, constraints);
    return rows = ConstraintReader<double>(constraints, numbering).read();
  }

  const dealii::DoFHandler<dim, spacedim> &dofs;
  const Boundary &boundary;
  Numbering &numbering;
  std::vector<ConstraintRows> hanging_rows;
  std::vector<ConstraintRows> periodic_rows;  // with the hanging nodes'
  std::vector<std::vector<WallNode>> wall_nodes;
};

template <int dim, int spacedim>
FieldConstraints inferred_constraints(const dealii::DoFHandler<dim, spacedim> &dofs,
                                      const Boundary &boundary,
                                      const std::deque<PluginField<spacedim>> &fields,
                                      const std::vector<BoundaryConditions> &conditions,
                                      Numbering &numbering) {
  const WholeSharedMesh<dim, spacedim> whole(dofs.get_triangulation());
  ConstraintBuilder builder(dofs, boundary, numbering);
  FieldConstraints result;
  std::vector<const BoundaryConditions *> built;  // of each set
  for (std::size_t f = 0; f < fields.size(); ++f) {
    const unsigned component = fields[f]->component;
    std::size_t &set = result.of_field.emplace_back(FieldConstraints::none);
    if (!needs_inferred_constraints(*fields[f], numbering)) continue;
    for (set = 0; set < built.size(); ++set)
      if (result.sets[set].component == component && *built[set] == conditions[f]) break;
    if (set < built.size()) continue;
    built.push_back(&conditions[f]);
    result.sets.push_back(builder.build(component, conditions[f]));
    require_all_rows(*fields[f], result.sets.back());
  }
  return result;
}

}  // namespace octkeep::internal

#endif
