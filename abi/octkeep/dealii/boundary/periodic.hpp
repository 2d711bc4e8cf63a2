// The faces that the mesh's add_periodicity() has paired. deal.II ties two of them only if they
// have the same element, so no other pair counts.
#ifndef OCTKEEP_DEALII_BOUNDARY_PERIODIC_HPP
#define OCTKEEP_DEALII_BOUNDARY_PERIODIC_HPP

#include <deal.II/dofs/dof_handler.h>

#include <cmath>
#include <octkeep/dealii/face_means.hpp>
#include <octkeep/dealii/version.hpp>
#include <set>

namespace octkeep::internal {

// In [0, 1). It depends on the cell's place in its tree alone, so all ranks agree on it.
template <class Cell>
double pseudo_random(Cell cell, unsigned face) {
  std::uint64_t hash = mixed(0, face);
  for (; cell->level() > 0; cell = cell->parent()) {
    unsigned child = 0;
    while (cell->parent()->child_index(child) != cell->index()) ++child;
    hash = mixed(hash, child);
  }
  return fraction_of(mixed(hash, static_cast<std::uint64_t>(cell->index())));
}

template <int dim, int spacedim>
class PeriodicFaces {
 public:
  using Cell = typename dealii::Triangulation<dim, spacedim>::cell_iterator;

  explicit PeriodicFaces(const dealii::DoFHandler<dim, spacedim> &dofs)
      : dofs(dofs), pairs(dofs.get_triangulation().get_periodic_face_map()) {}

  // For a Jump: the face's share of the coarse one, times a number that both sides take from the
  // two cells of the coarser side's level.
  double weight(Cell cell, unsigned face) const {
    const double share = std::ldexp(1.0, -cell->level() * (dim - 1));
    const auto pair = pairs.find({cell, face});
    if (pair == pairs.end()) return 0;
    const auto &[other, other_face] = pair->second.first;
    while (cell->level() > other->level()) cell = cell->parent();
    if (!are_alike(cell, face, other, other_face)) return 0;
    return share * (pseudo_random(cell, face) - pseudo_random(other, other_face));
  }

  void tie_all(dealii::AffineConstraints<double> &constraints) const {
    for (const auto &[first, across] : pairs)
      if (first.first->level() == 0 && first < across.first)
        tie(first.first, first.second, constraints);
  }

 private:
  auto with_dofs(const Cell &cell) const {
    return typename dealii::DoFHandler<dim, spacedim>::cell_iterator(
        &dofs.get_triangulation(), cell->level(), cell->index(), &dofs);
  }

  template <class Visit>
  static void for_children_on(const Cell &cell, unsigned face, const Visit &visit) {
    for (unsigned c = 0; c < cell->n_children(); ++c)
      if (cell->child(c)->at_boundary(face)) visit(cell->child(c));
  }

  void list_elements(const Cell &cell, unsigned face, std::set<unsigned> &indices) const {
    if (cell->has_children())
      for_children_on(cell, face, [&](const Cell &child) { list_elements(child, face, indices); });
    else
      indices.insert(cell->is_artificial() ? unknown : with_dofs(cell)->active_fe_index());
  }

  bool are_alike(const Cell &cell, unsigned face, const Cell &other, unsigned other_face) const {
    if (dofs.get_fe_collection().size() == 1) return true;
    std::set<unsigned> indices;
    list_elements(cell, face, indices);
    list_elements(other, other_face, indices);
    return indices.size() == 1 && *indices.begin() != unknown &&
           dofs.get_fe_collection()[*indices.begin()].n_dofs_per_cell() > 0;
  }

  void tie(const Cell &cell, unsigned face, dealii::AffineConstraints<double> &constraints) const {
    const auto pair = pairs.find({cell, face});
    if (pair == pairs.end()) return;
    const auto &[other, other_face] = pair->second.first;
    if (are_alike(cell, face, other, other_face))
      make_periodicity_constraints(with_dofs(cell)->face(face), with_dofs(other)->face(other_face),
                                   pair->second.second, constraints);
    else if (cell->has_children() && other->has_children())
      for_children_on(cell, face, [&](const Cell &child) { tie(child, face, constraints); });
  }

  static constexpr unsigned unknown = -1U;

  const dealii::DoFHandler<dim, spacedim> &dofs;
  decltype(dofs.get_triangulation().get_periodic_face_map()) pairs;
};

}  // namespace octkeep::internal

#endif
