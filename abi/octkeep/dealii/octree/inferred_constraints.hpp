// The constraints of each field, when the host passes none: those of the hanging nodes, and those
// of the boundary conditions that were chosen for it.
#ifndef OCTKEEP_DEALII_OCTREE_INFERRED_CONSTRAINTS_HPP
#define OCTKEEP_DEALII_OCTREE_INFERRED_CONSTRAINTS_HPP

#include <deal.II/dofs/dof_tools.h>

#include <deque>
#include <octkeep/dealii/octree/boundary_conditions.hpp>
#include <octkeep/dealii/octree/constraints.hpp>
#include <octkeep/dealii/octree/passed_constraints.hpp>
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
};

// Finds each component's owned nodes on the walls. Some lie on the faces of ghost cells alone.
template <int dim, int spacedim>
class WallNodeFinder {
 public:
  WallNodeFinder(const dealii::DoFHandler<dim, spacedim> &dofs, Numbering &numbering)
      : dofs(dofs),
        numbering(numbering),
        indices(dofs.get_fe().n_dofs_per_cell()),
        found(numbering.component_count()) {
    for (unsigned c = 0; c < found.size(); ++c) {
      const Element &element = numbering.element(c);
      if (!is_continuous(element)) continue;
      const auto nodes = face_nodes(dim, static_cast<unsigned>(element.nodes.size()));
      for (unsigned face = 0; face < 2 * dim; ++face)
        for (const unsigned node : nodes[face]) positions[face].push_back(element.positions[node]);
    }
  }

  std::vector<std::vector<WallNode>> find(const Leaves<dim, spacedim> &leaves,
                                          const Boundary &boundary) && {
    for (std::size_t tree = 0; tree < leaves.tree_count(); ++tree)
      for (unsigned face = 0; face < 2 * dim; ++face)
        if (const std::int32_t wall = boundary.coarse_faces.at(tree * 2 * dim + face); wall >= 0)
          visit({&leaves.triangulation(), 0, leaves.root(tree).index(), &dofs}, face,
                static_cast<std::size_t>(wall));
    return std::move(found);
  }

 private:
  void visit(const typename dealii::DoFHandler<dim, spacedim>::cell_iterator &cell, unsigned face,
             std::size_t wall) {
    if (cell->has_children()) {
      for (unsigned child = 0; child < (1U << dim); ++child)
        if ((child >> face / 2 & 1) == face % 2) visit(cell->child(child), face, wall);
    } else if (!cell->is_artificial()) {
      cell->get_dof_indices(indices);
      for (const unsigned position : positions[face])
        if (const auto at = numbering.owned_node(indices[position]); at.component >= 0)
          found[static_cast<std::size_t>(at.component)].push_back({at.node, wall});
    }
  }

  const dealii::DoFHandler<dim, spacedim> &dofs;
  Numbering &numbering;
  std::array<std::vector<unsigned>, 2 * dim> positions;  // in a cell's indices, of a face's DoFs
  std::vector<GlobalIndex> indices;
  std::vector<std::vector<WallNode>> found;
};

// A node that hangs or is periodic follows its masters, which lie on the wall too.
inline void hold_walls(const std::vector<WallNode> &nodes, const BoundaryConditions &conditions,
                       std::size_t owned_count, ConstraintRows &rows) {
  std::vector<bool> has_row(owned_count);
  for (const std::int32_t node : rows.dofs) has_row[static_cast<std::size_t>(node)] = true;
  for (const auto &[node, wall] : nodes) {
    if (!conditions.on_walls[wall] || has_row[static_cast<std::size_t>(node)]) continue;
    has_row[static_cast<std::size_t>(node)] = true;
    rows.dofs.push_back(node);
    rows.starts.push_back(static_cast<std::int64_t>(rows.masters.size()));
    rows.offsets.push_back(*conditions.on_walls[wall]);
  }
}

// Makes the rows that several fields have in common once, when the first of them asks.
template <int dim, int spacedim>
class ConstraintBuilder {
 public:
  ConstraintBuilder(const dealii::DoFHandler<dim, spacedim> &dofs,
                    const Leaves<dim, spacedim> &leaves, const Boundary &boundary,
                    Numbering &numbering)
      : dofs(dofs), leaves(leaves), boundary(boundary), numbering(numbering) {}

  ConstraintRows build(unsigned component, const BoundaryConditions &conditions) {
    ConstraintRows rows = ties(conditions.is_periodic && boundary.is_periodic)[component];
    if (!holds_a_wall(conditions)) return rows;
    if (wall_nodes.empty()) wall_nodes = WallNodeFinder(dofs, numbering).find(leaves, boundary);
    hold_walls(wall_nodes[component], conditions, numbering.space(component).owned_count, rows);
    return rows;
  }

 private:
  // They are left open: the plugin resolves chains itself, and closing costs more than a transfer.
  const std::vector<ConstraintRows> &ties(bool is_periodic) {
    std::vector<ConstraintRows> &rows = is_periodic ? periodic_rows : hanging_rows;
    if (!rows.empty()) return rows;
    dealii::AffineConstraints<double> constraints;
    if (leaves.kind() == MeshKind::distributed)
      reinit(constraints, dofs.locally_owned_dofs(),
             dealii::DoFTools::extract_locally_relevant_dofs(dofs));
    dealii::DoFTools::make_hanging_node_constraints(dofs, constraints);
    if (is_periodic) add_periodicity(dofs, constraints);
    return rows = ConstraintReader<double>(constraints, numbering).read();
  }

  const dealii::DoFHandler<dim, spacedim> &dofs;
  const Leaves<dim, spacedim> &leaves;
  const Boundary &boundary;
  Numbering &numbering;
  std::vector<ConstraintRows> hanging_rows;
  std::vector<ConstraintRows> periodic_rows;  // with the hanging nodes'
  std::vector<std::vector<WallNode>> wall_nodes;
};

template <int dim, int spacedim>
FieldConstraints inferred_constraints(const dealii::DoFHandler<dim, spacedim> &dofs,
                                      const Leaves<dim, spacedim> &leaves, const Boundary &boundary,
                                      const std::deque<PluginField<spacedim>> &fields,
                                      const std::vector<BoundaryConditions> &conditions,
                                      Numbering &numbering) {
  const WholeSharedMesh<dim, spacedim> whole(leaves.triangulation());
  ConstraintBuilder builder(dofs, leaves, boundary, numbering);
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
