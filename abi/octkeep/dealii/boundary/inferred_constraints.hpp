// The constraints of each field, when the host passes none: those of the hanging nodes, and of the
// periodic faces where it agreed across them.
#ifndef OCTKEEP_DEALII_BOUNDARY_INFERRED_CONSTRAINTS_HPP
#define OCTKEEP_DEALII_BOUNDARY_INFERRED_CONSTRAINTS_HPP

#include <array>
#include <deque>
#include <octkeep/dealii/boundary/periodic.hpp>
#include <octkeep/dealii/constraints.hpp>
#include <octkeep/dealii/passed_constraints.hpp>
#include <vector>

namespace octkeep::internal {

template <int spacedim>
bool needs_inferred_constraints(const Field<spacedim> &field, const Numbering &numbering) {
  return !field.is_cell_data && affects_mass(field) &&
         is_continuous(numbering.element(field.component));
}

// They are left open: the plugin resolves chains itself, and closing costs more than a transfer.
template <int dim, int spacedim>
FieldConstraints inferred_constraints(const dealii::DoFHandler<dim, spacedim> &dofs,
                                      const std::deque<PluginField<spacedim>> &fields,
                                      const std::vector<bool> &is_periodic, Numbering &numbering) {
  const WholeSharedMesh<dim, spacedim> whole(dofs.get_triangulation());
  FieldConstraints result;
  std::array<std::size_t, 2> firsts = {FieldConstraints::none, FieldConstraints::none};
  for (std::size_t f = 0; f < fields.size(); ++f) {
    std::size_t &set = result.of_field.emplace_back(FieldConstraints::none);
    if (!needs_inferred_constraints(*fields[f], numbering)) continue;
    std::size_t &first = firsts[is_periodic[f] ? 1 : 0];
    if (first == FieldConstraints::none) {
      first = result.sets.size();
      dealii::AffineConstraints<double> constraints;
      make_hanging_constraints(dofs, constraints);
      if (is_periodic[f]) PeriodicFaces<dim, spacedim>(dofs).tie_all(constraints);
      for (auto &rows : ConstraintReader<double>(constraints, numbering).read())
        result.sets.push_back(std::move(rows));
    }
    set = first + fields[f]->component;
    require_all_rows(*fields[f], result.sets[set]);
  }
  return result;
}

}  // namespace octkeep::internal

#endif
