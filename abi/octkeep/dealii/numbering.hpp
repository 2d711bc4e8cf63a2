// Splits a DoFHandler into scalar numberings. The DoFs of one component are its nodes, 0, 1, ...
// with the owned ones first. Components with the same basis have the same nodes.
#ifndef OCTKEEP_DEALII_NUMBERING_HPP
#define OCTKEEP_DEALII_NUMBERING_HPP

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_handler.h>

#include <algorithm>
#include <octkeep/cxx/context.hpp>
#include <octkeep/dealii/elements.hpp>
#include <octkeep/dealii/leaves.hpp>
#include <octkeep/dealii/local_dofs.hpp>
#include <utility>
#include <vector>

namespace octkeep::internal {

// The DoFs that the plugin takes for this rank's.
template <int dim, int spacedim>
dealii::IndexSet owned_by_plugin(const dealii::DoFHandler<dim, spacedim> &dofs, MeshKind kind) {
  return kind == MeshKind::shared ? dealii::complete_index_set(dofs.n_dofs())
                                  : dofs.locally_owned_dofs();
}

class Numbering {
 public:
  // Where a local DoF belongs in a system. Both are -1 if its element cannot be conserved.
  struct ComponentNode {
    std::int32_t component = -1;
    std::int32_t node = -1;
  };

  // Constraints reach into ghost cells, so reading them needs `with_ghost_cells`.
  template <int dim, int spacedim>
  Numbering(const dealii::DoFHandler<dim, spacedim> &dofs, const Leaves<dim, spacedim> &leaves,
            const std::vector<Element> &elements, bool with_ghost_cells)
      : elements(elements),
        all_dofs(owned_by_plugin(dofs, leaves.kind())),
        components(elements.size()) {
    for (unsigned c = 0; c < elements.size(); ++c)
      for (unsigned &first = components[c].first_alike; first < c; ++first)
        if (is_same_basis(elements[first], elements[c])) break;
    const WholeSharedMesh<dim, spacedim> whole(leaves.triangulation());
    if (dofs.get_fe_collection().size() > 1) read_fe_indices(dofs, leaves);
    make_room(leaves.size());
    read_own_cells(dofs, leaves);
    own_ghosts = all_dofs.ghosts().size();
    if (is_scalar()) return;
    if (with_ghost_cells && !leaves.ghost_owners().empty()) read_ghost_cells(dofs);
    component_nodes.resize(all_dofs.size());
    for (unsigned c = 0; c < elements.size(); ++c)
      if (is_conservable(elements[c])) number_nodes(c);
  }

  // With one component, nodes are local DoFs.
  bool is_scalar() const { return elements.size() == 1; }
  std::size_t component_count() const { return elements.size(); }
  const Element &element(unsigned c) const { return elements[c]; }
  unsigned fe_index(std::size_t leaf) const { return fe_indices.empty() ? 0 : fe_indices[leaf]; }
  LocalDofs &local_dofs() { return all_dofs; }
  const LocalDofs &local_dofs() const { return all_dofs; }

  // How many of the ghosts, which come first among them, lie in this rank's own cells.
  std::size_t ghosts_in_own_cells() const { return own_ghosts; }

  std::size_t local_of(unsigned c, std::size_t node) const {
    return is_scalar() ? node : static_cast<std::size_t>(components[c].locals[node]);
  }

  // For systems only.
  const Buffer<std::int32_t> &locals_of(unsigned c) const { return components[c].locals; }
  ComponentNode node_of(std::int32_t local) const {
    const auto i = static_cast<std::size_t>(local);
    return i < component_nodes.size() ? component_nodes[i] : ComponentNode();
  }

  // The component and node of a DoF; -1 unless it is owned.
  ComponentNode owned_node(GlobalIndex index) {
    const std::int32_t local = all_dofs.find_owned(index);
    if (local < 0) return {};
    return is_scalar() ? ComponentNode{0, local} : node_of(local);
  }

  // These take any DoF, which becomes a ghost if it is new.
  std::int32_t local_index(GlobalIndex index) {
    std::int32_t local = 0;
    all_dofs.translate(
        1, [=](std::size_t /*i*/) { return index; }, &local);
    return local;
  }
  ComponentNode any_node(GlobalIndex index) {
    const std::int32_t local = local_index(index);
    return is_scalar() ? ComponentNode{0, local} : node_of(local);
  }

  unsigned first_with_same_basis(unsigned c) const { return components[c].first_alike; }

  // The component's space, without element or constraints. It points into this object.
  octkeep_space space(unsigned c) const {
    const Component &nodes = components[first_with_same_basis(c)];
    auto result = sized<octkeep_space>();
    result.owned_count = is_scalar() ? all_dofs.owned_count() : nodes.owned_count;
    result.dof_count = is_scalar() ? all_dofs.size() : nodes.locals.size();
    if (!is_continuous(elements[c])) result.dof_count = result.owned_count;
    result.cell_dofs = nodes.cell_dofs.data();
    if (!nodes.global_ids.empty()) result.global_ids = nodes.global_ids.data();
    return result;
  }

  // Call once the last ghost is known.
  void add_global_ids() {
    Buffer<std::int64_t> ids = all_dofs.global_indices();
    if (is_scalar()) {
      components[0].global_ids = std::move(ids);
      return;
    }
    for (unsigned c = 0; c < elements.size(); ++c) {
      if (!is_continuous(elements[c]) || first_with_same_basis(c) != c) continue;
      components[c].global_ids.clear();
      components[c].global_ids.reserve(components[c].locals.size());
      for (const std::int32_t local : components[c].locals)
        components[c].global_ids.push_back(ids[static_cast<std::size_t>(local)]);
    }
  }

 private:
  struct Component {
    unsigned first_alike = 0;
    Buffer<std::int32_t> locals;  // of each node
    // Local DoFs at first, and nodes in the end. Of the components with one basis, only the first
    // keeps this and the members below.
    Buffer<std::int32_t> cell_dofs;
    std::size_t filled = 0;  // of cell_dofs
    std::size_t owned_count = 0;
    Buffer<std::int64_t> global_ids;
  };

  template <int dim, int spacedim>
  static auto cell_with_dofs(const dealii::DoFHandler<dim, spacedim> &dofs,
                             const Leaves<dim, spacedim> &leaves, std::size_t i) {
    const auto cell = leaves.cell(i);
    return dealii::DoFCellAccessor<dim, spacedim, false>(&leaves.triangulation(), cell.level(),
                                                         cell.index(), &dofs);
  }

  template <int dim, int spacedim>
  void read_fe_indices(const dealii::DoFHandler<dim, spacedim> &dofs,
                       const Leaves<dim, spacedim> &leaves) {
    fe_indices.resize(leaves.size());
    for (std::size_t i = 0; i < leaves.size(); ++i)
      fe_indices[i] = cell_with_dofs(dofs, leaves, i).active_fe_index();
  }

  std::size_t dofs_in_cell(std::size_t c, unsigned fe) const {
    return elements[c].has_mass ? elements[c].bases[fe].size() : 0;
  }

  void make_room(std::size_t cell_count) {
    for (std::size_t c = 0; c < elements.size(); ++c) {
      std::size_t count = fe_indices.empty() ? cell_count * dofs_in_cell(c, 0) : 0;
      for (const unsigned fe : fe_indices) count += dofs_in_cell(c, fe);
      components[c].cell_dofs.resize(count);
    }
  }

  template <int dim, int spacedim>
  void read_own_cells(const dealii::DoFHandler<dim, spacedim> &dofs,
                      const Leaves<dim, spacedim> &leaves) {
    const Basis &first = elements[0].bases[0];
    const bool is_q1 = is_scalar() && fe_indices.empty() &&
                       first.octree_element == OCTKEEP_ELEMENT_Q && first.degree == 1;
    std::vector<GlobalIndex> indices(dofs.get_fe().n_dofs_per_cell());
    for (std::size_t i = 0; i < leaves.size(); ++i) {
      if (!fe_indices.empty())
        indices.resize(dofs.get_fe_collection()[fe_indices[i]].n_dofs_per_cell());
      if (indices.empty()) continue;
      cell_with_dofs(dofs, leaves, i).get_dof_indices(indices);
      if (is_q1)  // with so few DoFs, the loops of read_cell() would cost more than their work
        all_dofs.translate(
            1U << dim, [from = indices.data()](std::size_t v) { return from[v]; },
            components[0].cell_dofs.data() + (i << dim));
      else
        read_cell(fe_index(i), indices);
    }
  }

  void read_cell(unsigned fe, const std::vector<GlobalIndex> &indices) {
    for (std::size_t c = 0; c < elements.size(); ++c) {
      Component &to = components[c];
      const std::size_t count = dofs_in_cell(c, fe);
      const auto index_of = [from = indices.data(),
                             positions = elements[c].bases[fe].positions.data()](std::size_t i) {
        return from[positions[i]];
      };
      if (to.filled + count > to.cell_dofs.size()) to.cell_dofs.resize(to.filled + count);
      all_dofs.translate(count, index_of, to.cell_dofs.data() + to.filled);
      to.filled += count;
    }
  }

  template <int dim, int spacedim>
  void read_ghost_cells(const dealii::DoFHandler<dim, spacedim> &dofs) {
    std::vector<GlobalIndex> indices;
    for (const auto &cell : dofs.active_cell_iterators()) {
      if (!cell->is_ghost()) continue;
      indices.resize(cell->get_fe().n_dofs_per_cell());
      cell->get_dof_indices(indices);
      read_cell(cell->active_fe_index(), indices);
    }
  }

  void number_nodes(unsigned c) {
    if (first_with_same_basis(c) == c)
      number_anew(c);
    else
      number_like(components[first_with_same_basis(c)], c);
  }

  // Nodes rise with their local indices, which puts the owned ones first.
  void number_anew(unsigned c) {
    Component &self = components[c];
    const auto component = static_cast<std::int32_t>(c);
    for (const std::int32_t local : self.cell_dofs)
      component_nodes[static_cast<std::size_t>(local)].component = component;
    for (std::size_t local = 0; local < component_nodes.size(); ++local) {
      if (component_nodes[local].component != component) continue;
      component_nodes[local].node = static_cast<std::int32_t>(self.locals.size());
      self.locals.push_back(static_cast<std::int32_t>(local));
      if (local < all_dofs.owned_count()) ++self.owned_count;
    }
    for (std::int32_t &entry : self.cell_dofs) entry = node_of(entry).node;
  }

  void number_like(const Component &first, unsigned c) {
    Component &self = components[c];
    const Buffer<std::int32_t> cell_locals = std::exchange(self.cell_dofs, {});
    self.locals.resize(first.locals.size(), 0);
    for (std::size_t i = 0; i < cell_locals.size(); ++i)
      self.locals[static_cast<std::size_t>(first.cell_dofs[i])] = cell_locals[i];
    for (std::size_t node = 0; node < self.locals.size(); ++node)
      component_nodes[static_cast<std::size_t>(self.locals[node])] = {
          static_cast<std::int32_t>(c), static_cast<std::int32_t>(node)};
  }

  const std::vector<Element> &elements;
  LocalDofs all_dofs;
  std::size_t own_ghosts = 0;
  Buffer<unsigned> fe_indices;  // of each leaf, under hp
  std::vector<Component> components;
  Buffer<ComponentNode> component_nodes;  // of each local DoF
};

}  // namespace octkeep::internal

#endif
