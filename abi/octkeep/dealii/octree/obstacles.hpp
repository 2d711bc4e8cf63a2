// What keeps a DoFHandler from being described to the plugin as a forest of octrees.
#ifndef OCTKEEP_DEALII_OCTREE_OBSTACLES_HPP
#define OCTKEEP_DEALII_OCTREE_OBSTACLES_HPP

#include <deal.II/dofs/dof_handler.h>

#include <boost/core/demangle.hpp>
#include <octkeep/dealii/context.hpp>
#include <octkeep/dealii/octree/geometry.hpp>
#include <string>
#include <typeinfo>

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

// A clause for a message, or empty if nothing does. Collective.
template <int dim, int spacedim>
std::string obstacle_to_octrees(MPI_Comm comm, const dealii::DoFHandler<dim, spacedim> &dofs,
                                const dealii::Mapping<dim, spacedim> *mapping) {
  const auto &tria = dofs.get_triangulation();
  const MeshKind kind = kind_of(tria);
  if (dim == 1) return "1D meshes are not supported";
  if (kind == MeshKind::fully_distributed)
    return "a parallel::fullydistributed::Triangulation is not supported";
  if (!tria.all_reference_cells_are_hyper_cube())
    return "meshes with simplices, wedges or pyramids are not supported";
  if (dofs.get_fe_collection().size() > 1) return "hp DoFHandlers are not supported";
  if (mapping != nullptr && !is_polynomial(*mapping))
    return "the mapping " + boost::core::demangle(typeid(*mapping).name()) +
           " is not supported, though a MappingQCache initialized from it is";
  if (kind != MeshKind::distributed && on_any_rank(comm, !is_isotropic(tria)))
    return "anisotropic refinement is not supported";
  return "";
}

}  // namespace octkeep::internal

#endif
