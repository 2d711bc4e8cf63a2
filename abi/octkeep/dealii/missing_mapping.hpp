// What stands in for the mapping, if the host has given none.
#ifndef OCTKEEP_DEALII_MISSING_MAPPING_HPP
#define OCTKEEP_DEALII_MISSING_MAPPING_HPP

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_simplex_p.h>

#include <memory>
#include <octkeep/dealii/geometry.hpp>
#include <string>
#include <vector>

namespace octkeep::internal {

// Finer cells inherit the manifolds of the coarse ones, but a host may also name one later. Asking
// every cell for that would take a tenth of the transfer, so about a thousand a level are asked.
template <int dim, int spacedim>
bool has_curved_manifold(const dealii::Triangulation<dim, spacedim> &tria) {
  const auto is_curved = [&](dealii::types::manifold_id id) {
    return id != dealii::numbers::flat_manifold_id &&
           !is_exactly<dealii::FlatManifold<dim, spacedim>>(tria.get_manifold(id));
  };
  for (unsigned level = 0; level < tria.n_levels(); ++level)
    for (int index = 0, count = static_cast<int>(tria.n_raw_cells(level)); index < count;
         index += level == 0 ? 1 : count / 1024 | 1) {
      const dealii::CellAccessor<dim, spacedim> cell(&tria, static_cast<int>(level), index);
      if (cell.used() && has_manifold(cell, is_curved)) return true;
    }
  return false;
}

// Collective. One for each FE index, or one for all; none where the linear ones are right.
template <int dim, int spacedim>
auto mappings_from_environment(const dealii::DoFHandler<dim, spacedim> &dofs,
                               const Context &context) {
  std::vector<std::unique_ptr<const dealii::Mapping<dim, spacedim>>> mappings;
  MPI_Comm comm = context.communicators().host;
  if (!on_any_rank(comm, has_curved_manifold(dofs.get_triangulation()))) return mappings;
  const auto degree = static_cast<unsigned>(std::stoi(context.setting("OCTKEEP_MAPPING_DEGREE")));
  if (degree == 0)
    fail(
        OCTKEEP_ERROR_ARGUMENT,
        "cells have a curved manifold, but the transfer was given no mapping, and the mass depends "
        "on it. Write SolutionTransfer(mapping, dof_handler) with the mapping of your FEValues, or "
        "set OCTKEEP_MAPPING_DEGREE=N for MappingQ(N). N is 1 if they have none.");
  const auto &collection = dofs.get_fe_collection();
  const bool is_mixed = dofs.get_triangulation().get_reference_cells().size() > 1;
  on_all_ranks(comm, [&] {
    for (unsigned fe = 0; degree > 1 && fe < (is_mixed ? collection.size() : 1); ++fe)
      if (collection[fe].reference_cell().is_hyper_cube())
        mappings.push_back(std::make_unique<dealii::MappingQ<dim, spacedim>>(degree));
      else if (degree == 2)
        mappings.push_back(std::make_unique<dealii::MappingFE<dim, spacedim>>(
            dealii::FE_SimplexP<dim, spacedim>(degree)));
      else
        fail(OCTKEEP_ERROR_UNSUPPORTED,
             "on simplices, OCTKEEP_MAPPING_DEGREE is 1 or 2. Write SolutionTransfer(mapping, "
             "dof_handler).");
  });
  return mappings;
}

}  // namespace octkeep::internal

#endif
