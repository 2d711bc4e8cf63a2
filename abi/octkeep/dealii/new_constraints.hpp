// The constraints of each field on the new mesh: the host's or the inferred ones, with the guessed
// walls on top.
#ifndef OCTKEEP_DEALII_NEW_CONSTRAINTS_HPP
#define OCTKEEP_DEALII_NEW_CONSTRAINTS_HPP

#include <octkeep/dealii/boundary/guessed_rows.hpp>
#include <octkeep/dealii/boundary/inferred_constraints.hpp>
#include <octkeep/dealii/couplings.hpp>
#include <octkeep/dealii/seams.hpp>
#include <octkeep/dealii/way.hpp>
#include <set>
#include <vector>

namespace octkeep::internal {

template <int dim, int spacedim>
void require_hanging_rows(const Setup<dim, spacedim> &setup,
                          const Discretization<dim, spacedim> &mesh,
                          const FieldConstraints &constraints) {
  std::set<std::size_t> seen;
  Buffer<Seam> seams;
  for (std::size_t f = 0; f < setup.fields.size(); ++f) {
    if (!needs_inferred_constraints(*setup.fields[f], mesh.numbering)) continue;
    if (seen.empty()) seams = find_seams(setup.dofs, mesh, Seams::hanging);
    const std::size_t set = constraints.of_field[f];
    if (seen.insert(set).second && lacks_hanging_rows(seams, mesh.numbering, constraints.sets[set]))
      fail(OCTKEEP_ERROR_ARGUMENT,
           "the constraints lack hanging nodes of field \"" + setup.fields[f]->name +
               "\". Add DoFTools::make_hanging_node_constraints(dof_handler, constraints) for the "
               "new mesh, or pass no constraints, and call interpolate() again.");
  }
}

// Collective.
template <int dim, int spacedim, class Number>
FieldConstraints read_passed(const Setup<dim, spacedim> &setup,
                             const dealii::AffineConstraints<Number> &given,
                             Discretization<dim, spacedim> &mesh) {
  dealii::AffineConstraints<Number> gathered;
  if (mesh.shared_part)
    gather_constraints(setup.comm(), setup.dofs.locally_owned_dofs(), given, gathered);
  FieldConstraints constraints;
  on_all_ranks(setup.comm(), [&] {
    constraints =
        passed_constraints<Number, spacedim>(mesh.shared_part ? gathered : given, setup.fields,
                                             setup.sources.vectors.parts, mesh.numbering);
    require_hanging_rows(setup, mesh, constraints);
  });
  return constraints;
}

// Collective. The last of each field's `walls` is held unless the field is periodic.
template <int dim, int spacedim>
FieldConstraints infer(const Setup<dim, spacedim> &setup, const Boundary &boundary,
                       const std::vector<HeldWalls> &walls, Numbering &numbering) {
  std::vector<bool> is_periodic;
  for (std::size_t f = 0; f < walls.size(); ++f) {
    is_periodic.push_back(boundary.is_periodic && !walls[f].back());
    if (walls[f].back() && needs_inferred_constraints(*setup.fields[f], numbering))
      setup.context.warn(
          "field \"" + setup.fields[f]->name +
          "\" differs across the periodic faces, or one of its group does, so it keeps "
          "its injected values there. If constraints tie it, they may change its mass: "
          "pass them, as interpolate(out, constraints).");
  }
  FieldConstraints constraints;
  on_all_ranks(setup.comm(), [&] {
    constraints = inferred_constraints(setup.dofs, setup.fields, is_periodic, numbering);
  });
  return constraints;
}

// Collective. Null `passed` constraints are inferred, from the walls that the old fields `had`.
template <int dim, int spacedim, class Number>
FieldConstraints new_constraints(const Setup<dim, spacedim> &setup,
                                 const dealii::AffineConstraints<Number> *passed,
                                 const Boundary &boundary, const std::vector<HeldWalls> &had,
                                 const std::vector<HeldWalls> &held,
                                 Discretization<dim, spacedim> &mesh) {
  const Communicators &comms = setup.context.communicators();
  FieldConstraints constraints = passed != nullptr ? read_passed(setup, *passed, mesh)
                                                   : infer(setup, boundary, had, mesh.numbering);
  on_all_ranks(comms.host, [&] {
    hold_walls(setup.dofs, boundary, held, mesh.numbering, constraints);
    if (size_of(comms.plugin) > 1) mesh.numbering.add_global_ids();
  });
  if (passed != nullptr)
    add_couplings<spacedim>(comms, setup.fields, setup.sources.vectors, mesh.numbering,
                            constraints);
  share_equal_sets(comms.plugin, mesh.numbering, constraints);
  return constraints;
}

}  // namespace octkeep::internal

#endif
