// Splits a DoFHandler into scalar numberings. The DoFs of one component are its nodes, 0, 1, ...
// with the owned ones first. Components with the same basis have the same nodes.
#ifndef OCTKEEP_DEALII_NUMBERING_HPP
#define OCTKEEP_DEALII_NUMBERING_HPP

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_handler.h>

#include <algorithm>
#include <octkeep/dealii/elements.hpp>
#include <octkeep/dealii/leaves.hpp>
#include <octkeep/dealii/slots.hpp>
#include <utility>
#include <vector>

namespace octkeep::internal {

class Numbering {
 public:
  // Where a slot belongs in a system. Both are -1 if its element is not supported.
  struct Place {
    std::int32_t component = -1;
    std::int32_t node = -1;
  };

  // Constraints reach into ghost cells, so reading them needs `with_ghost_cells`.
  template <int dim, int spacedim>
  Numbering(const dealii::DoFHandler<dim, spacedim> &dofs, const Leaves<dim, spacedim> &leaves,
            const std::vector<Element> &elements, bool with_ghost_cells)
      : elements(elements), all_slots(dofs.locally_owned_dofs()), components(elements.size()) {
    make_room(leaves.size());
    read_own_cells(dofs, leaves);
    if (is_scalar()) return;
    if (with_ghost_cells && !leaves.triangulation().ghost_owners().empty())
      read_ghost_cells(dofs, leaves.size());
    places.resize(all_slots.size());
    for (unsigned c = 0; c < elements.size(); ++c)
      if (elements[c].supported) number_nodes(c);
  }

  // With one component, nodes are slots.
  bool is_scalar() const { return elements.size() == 1; }
  std::size_t component_count() const { return elements.size(); }
  const Element &element(unsigned c) const { return elements[c]; }
  Slots &slots() { return all_slots; }
  const Slots &slots() const { return all_slots; }

  // For systems only.
  const Buffer<std::int32_t> &slots_of(unsigned c) const { return components[c].slots; }
  Place place(std::int32_t slot) const {
    const auto i = static_cast<std::size_t>(slot);
    return i < places.size() ? places[i] : Place();
  }

  // The first component with the same basis.
  unsigned leader(unsigned c) const {
    unsigned first = 0;
    while (first < c && !is_same_basis(elements[first], elements[c])) ++first;
    return first;
  }

  // The component's space, without constraints. It points into this object.
  octkeep_space space(unsigned c) const {
    const Component &nodes = components[leader(c)];
    octkeep_space result = space_of(elements[c]);
    result.owned_count = is_scalar() ? all_slots.owned_count() : nodes.owned_count;
    result.dof_count = is_scalar() ? all_slots.size() : nodes.slots.size();
    if (!is_continuous(elements[c])) result.dof_count = result.owned_count;
    result.cell_dofs = nodes.cell_dofs.data();
    if (!nodes.global_ids.empty()) result.global_ids = nodes.global_ids.data();
    return result;
  }

  // Call once the last ghost is known.
  void add_global_ids() {
    Buffer<std::int64_t> ids = all_slots.global_indices();
    if (is_scalar()) {
      components[0].global_ids = std::move(ids);
      return;
    }
    for (unsigned c = 0; c < elements.size(); ++c) {
      if (!is_continuous(elements[c]) || leader(c) != c) continue;
      components[c].global_ids.reserve(components[c].slots.size());
      for (const std::int32_t slot : components[c].slots)
        components[c].global_ids.push_back(ids[static_cast<std::size_t>(slot)]);
    }
  }

 private:
  struct Component {
    Buffer<std::int32_t> slots;  // of each node
    // Slots at first. In the end nodes for a leader, and empty for the others, as is the rest.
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
          all_slots.translate(
              1U << dim, [=](std::size_t v) { return from[v]; }, to + (i << dim));
        });
  }

  void read_cell(std::size_t cell, const std::vector<GlobalIndex> &indices) {
    for (std::size_t c = 0; c < elements.size(); ++c) {
      const std::size_t count = elements[c].positions.size();
      const auto index_of = [from = indices.data(), positions = elements[c].positions.data()](
                                std::size_t i) { return from[positions[i]]; };
      all_slots.translate(count, index_of, components[c].cell_dofs.data() + cell * count);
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
    if (leader(c) == c)
      number_leader(c);
    else
      follow(components[leader(c)], c);
  }

  // Nodes rise with their slots, which puts the owned ones first.
  void number_leader(unsigned c) {
    Component &self = components[c];
    const auto component = static_cast<std::int32_t>(c);
    for (const std::int32_t slot : self.cell_dofs)
      places[static_cast<std::size_t>(slot)].component = component;
    for (std::size_t slot = 0; slot < places.size(); ++slot) {
      if (places[slot].component != component) continue;
      places[slot].node = static_cast<std::int32_t>(self.slots.size());
      self.slots.push_back(static_cast<std::int32_t>(slot));
      if (slot < all_slots.owned_count()) ++self.owned_count;
    }
    for (std::int32_t &entry : self.cell_dofs) entry = place(entry).node;
  }

  void follow(const Component &first, unsigned c) {
    Component &self = components[c];
    const Buffer<std::int32_t> cell_slots = std::exchange(self.cell_dofs, {});
    self.slots.resize(first.slots.size(), 0);
    for (std::size_t i = 0; i < cell_slots.size(); ++i)
      self.slots[static_cast<std::size_t>(first.cell_dofs[i])] = cell_slots[i];
    for (std::size_t node = 0; node < self.slots.size(); ++node)
      places[static_cast<std::size_t>(self.slots[node])] = {static_cast<std::int32_t>(c),
                                                            static_cast<std::int32_t>(node)};
  }

  const std::vector<Element> &elements;
  Slots all_slots;
  std::vector<Component> components;
  Buffer<Place> places;  // of each slot
};

}  // namespace octkeep::internal

#endif
