// Whether a DoFHandler can be described to the plugin as a forest of octrees.
#ifndef OCTKEEP_DEALII_OCTREE_OBSTACLES_HPP
#define OCTKEEP_DEALII_OCTREE_OBSTACLES_HPP

#include <deal.II/dofs/dof_handler.h>

#include <octkeep/dealii/context.hpp>
#include <octkeep/dealii/geometry.hpp>

namespace octkeep::internal {

// Whether every cell that is split, or is flagged to be, is split in all directions.
template <int dim, int spacedim>
bool is_isotropic(const dealii::Triangulation<dim, spacedim> &tria) {
  using Cut = dealii::RefinementCase<dim>;
  for (unsigned level = 0; level < tria.n_levels(); ++level) {
    const auto count = static_cast<int>(tria.n_raw_cells(level));
    for (int index = 0; index < count; ++index) {
      const dealii::CellAccessor<dim, spacedim> cell(&tria, static_cast<int>(level), index);
      if (!cell.used()) continue;
      const Cut cut = cell.has_children() ? cell.refinement_case() : cell.refine_flag_set();
      if (cut != Cut::no_refinement && cut != Cut::isotropic_refinement) return false;
    }
  }
  return true;
}

// Collective.
template <int dim, int spacedim>
bool is_forest_of_octrees(MPI_Comm comm, const dealii::DoFHandler<dim, spacedim> &dofs,
                          const Mappings<dim, spacedim> &mappings) {
  const auto &tria = dofs.get_triangulation();
  const MeshKind kind = kind_of(tria);
  if (dim == 1 || kind == MeshKind::fully_distributed || dofs.get_fe_collection().size() > 1 ||
      !dofs.get_fe().reference_cell().is_hyper_cube() ||
      !traits_of(mapping_for(mappings, 0, dofs.get_fe())).is_tensor_polynomial)
    return false;
  return kind == MeshKind::distributed || !on_any_rank(comm, !is_isotropic(tria));
}

}  // namespace octkeep::internal

#endif
