// Tells whether the host has moved its vertices or renumbered its DoFs since the transfer read
// them.
#ifndef OCTKEEP_DEALII_STAMP_HPP
#define OCTKEEP_DEALII_STAMP_HPP

#include <deal.II/dofs/dof_handler.h>

#include <octkeep/dealii/leaves.hpp>
#include <octkeep/dealii/local_dofs.hpp>
#include <string_view>
#include <vector>

namespace octkeep::internal {

template <int dim, int spacedim>
std::size_t stamp_of_vertices(const dealii::Triangulation<dim, spacedim> &tria) {
  const auto &vertices = tria.get_vertices();
  return std::hash<std::string_view>()(
      {reinterpret_cast<const char *>(vertices.data()), vertices.size() * sizeof vertices[0]});
}

// The owned ranges, and the DoFs of one cell in 61. A renumbering that these miss shows in the
// values, which have to follow it.
template <int dim, int spacedim>
std::vector<GlobalIndex> stamp_of_dofs(const dealii::DoFHandler<dim, spacedim> &dofs,
                                       const Leaves<dim, spacedim> &leaves) {
  std::vector<GlobalIndex> stamp = {dofs.n_dofs()};
  const LocalDofs owned(dofs.locally_owned_dofs());
  for (const LocalDofs::Range &range : owned.ranges())
    stamp.insert(stamp.end(), {range.first, range.count});
  std::vector<GlobalIndex> indices;
  for (std::size_t i = 0; i < leaves.size(); i += 61) {
    if (!leaves.is_owned(i)) continue;
    const dealii::DoFCellAccessor<dim, spacedim, false> cell(
        &leaves.triangulation(), leaves.cell(i).level(), leaves.cell(i).index(), &dofs);
    indices.resize(cell.get_fe().n_dofs_per_cell());
    if (!indices.empty()) cell.get_dof_indices(indices);
    stamp.insert(stamp.end(), indices.begin(), indices.end());
  }
  return stamp;
}

}  // namespace octkeep::internal

#endif
