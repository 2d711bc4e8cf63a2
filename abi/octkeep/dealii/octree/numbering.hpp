// Splits a DoFHandler into scalar numberings. The DoFs of one component are its nodes, 0, 1, ...
// with the owned ones first. Components with the same basis have the same nodes.
#ifndef OCTKEEP_DEALII_OCTREE_NUMBERING_HPP
#define OCTKEEP_DEALII_OCTREE_NUMBERING_HPP

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_handler.h>

#include <algorithm>
#include <octkeep/dealii/elements.hpp>
#include <octkeep/dealii/local_dofs.hpp>
#include <octkeep/dealii/octree/leaves.hpp>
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
  // Where a local DoF belongs in a system. Both are -1 if its element is not supported.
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
    const WholeSharedMesh<dim, spacedim> whole(leaves.triangulation());
    make_room(leaves.size());
    read_own_cells(dofs, leaves);
    if (is_scalar()) return;
    if (with_ghost_cells && leaves.has_ghost_cells()) read_ghost_cells(dofs, leaves.size());
    component_nodes.resize(all_dofs.size());
    for (unsigned c = 0; c < elements.size(); ++c)
      if (elements[c].supported) number_nodes(c);
  }

  // With one component, nodes are local DoFs.
  bool is_scalar() const { return elements.size() == 1; }
  std::size_t component_count() const { return elements.size(); }
  const Element &element(unsigned c) const { return elements[c]; }
  LocalDofs &local_dofs() { return all_dofs; }
  const LocalDofs &local_dofs() const { return all_dofs; }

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

  // The first component with the same basis.
  unsigned first_with_same_basis(unsigned c) const {
    unsigned first = 0;
    while (first < c && !is_same_basis(elements[first], elements[c])) ++first;
    return first;
  }

  // The component's space, without constraints. It points into this object.
  octkeep_space space(unsigned c) const {
    const Component &nodes = components[first_with_same_basis(c)];
    octkeep_space result = space_of(elements[c]);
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
      components[c].global_ids.reserve(components[c].locals.size());
      for (const std::int32_t local : components[c].locals)
        components[c].global_ids.push_back(ids[static_cast<std::size_t>(local)]);
    }
  }

 private:
  struct Component {
    Buffer<std::int32_t> locals;  // of each node
    // Local DoFs at first, and nodes in the end. Of the components with one basis, only the first
    // keeps this and the members below.
    Buffer<std::int32_t> cell_dofs;
    std::size_t owned_count = 0;
    Buffer<std::int64_t> global_ids;
  };

  void make_room(std::size_t cell_count) {
    for (std::size_t c = 0; c < elements.size(); ++c)
      components[c].cell_dofs.resize(cell_count * elements[c].positions.size());
  }

  template <int dim, int spacedim>
  void read_own_cells(const dealii::DoFHandler<dim, spacedim> &dofs,
                      const Leaves<dim, spacedim> &leaves) {
    std::vector<GlobalIndex> indices(dofs.get_fe().n_dofs_per_cell());
    const auto for_each_cell = [&](const auto &read) {
      for (std::size_t i = 0; i < leaves.size(); ++i) {
        const auto cell = leaves.cell(i);
        dealii::DoFCellAccessor<dim, spacedim, false>(&leaves.triangulation(), cell.level(),
                                                      cell.index(), &dofs)
            .get_dof_indices(indices);
        read(i);
      }
    };
    if (!is_scalar() || !is_continuous(elements[0]) || elements[0].degree > 1)
      return for_each_cell([&](std::size_t i) { read_cell(i, indices); });
    // With so few DoFs in a cell, the loops of read_cell() would cost more than their work.
    for_each_cell(
        [this, from = indices.data(), to = components[0].cell_dofs.data()](std::size_t i) {
          all_dofs.translate(
              1U << dim, [=](std::size_t v) { return from[v]; }, to + (i << dim));
        });
  }

  void read_cell(std::size_t cell, const std::vector<GlobalIndex> &indices) {
    for (std::size_t c = 0; c < elements.size(); ++c) {
      const std::size_t count = elements[c].positions.size();
      const auto index_of = [from = indices.data(), positions = elements[c].positions.data()](
                                std::size_t i) { return from[positions[i]]; };
      all_dofs.translate(count, index_of, components[c].cell_dofs.data() + cell * count);
    }
  }

  template <int dim, int spacedim>
  void read_ghost_cells(const dealii::DoFHandler<dim, spacedim> &dofs, std::size_t next) {
    std::vector<GlobalIndex> indices(dofs.get_fe().n_dofs_per_cell());
    for (const auto &cell : dofs.active_cell_iterators()) {
      if (!cell->is_ghost()) continue;
      cell->get_dof_indices(indices);
      make_room(next + 1);
      read_cell(next++, indices);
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
  std::vector<Component> components;
  Buffer<ComponentNode> component_nodes;  // of each local DoF
};

}  // namespace octkeep::internal

#endif
