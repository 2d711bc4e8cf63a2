// Finds which old DoFs hang. From degree 2 their values can lie outside the range of the
// others, so automatic bounds that counted them would widen with each transfer.
#ifndef OCTKEEP_DEALII_HANGING_HPP
#define OCTKEEP_DEALII_HANGING_HPP

#include <algorithm>
#include <array>
#include <limits>
#include <octkeep/dealii/way.hpp>

namespace octkeep::internal {

// `begin` asks only whether a DoF has masters, and the true ones need not lie in this rank's cells.
// So each row says that its DoF equals itself. Ghosts have rows too.
inline ConstraintRows mark_constrained(const dealii::AffineConstraints<double> &constraints,
                                       const Numbering &numbering, unsigned component) {
  const Buffer<std::int64_t> indices = numbering.local_dofs().global_indices();
  ConstraintRows rows;
  rows.component = component;
  for (std::size_t node = 0, count = numbering.space(component).dof_count; node < count; ++node) {
    const auto *masters = constraints.get_constraint_entries(
        static_cast<GlobalIndex>(indices[numbering.local_of(component, node)]));
    if (masters == nullptr || masters->empty()) continue;
    rows.dofs.push_back(static_cast<std::int32_t>(node));
    rows.starts.push_back(static_cast<std::int64_t>(rows.dofs.size()));
  }
  rows.masters = rows.dofs;
  rows.weights.assign(rows.dofs.size(), 1);
  rows.offsets.assign(rows.dofs.size(), 0);
  return rows;
}

inline bool can_overshoot(const Origin &field, const std::vector<Element> &elements) {
  if (field.is_cell_data) return false;
  const Element &element = elements[field.component];
  return is_continuous(element) && std::any_of(element.bases.begin(), element.bases.end(),
                                               [](const Basis &basis) { return basis.degree > 1; });
}

template <int dim, int spacedim>
bool needs_hanging_marks(const Setup<dim, spacedim> &setup) {
  return !setup.begins_late &&
         std::any_of(setup.fields.begin(), setup.fields.end(), [&](const auto &field) {
           return can_overshoot(*field, setup.elements) &&
                  has_automatic_bounds(field->settings.bounds, setup.context);
         });
}

// All fields of one basis get one set, and so one space. Empty unless automatic bounds need it.
template <int dim, int spacedim>
FieldConstraints hanging_marks(const Setup<dim, spacedim> &setup,
                               const Discretization<dim, spacedim> &mesh) {
  FieldConstraints marks;
  if (!needs_hanging_marks(setup)) return marks;
  const WholeSharedMesh<dim, spacedim> whole(setup.dofs.get_triangulation());
  dealii::AffineConstraints<double> hanging;
  make_hanging_constraints(setup.dofs, hanging);
  for (const auto &field : setup.fields) {
    std::size_t &set = marks.of_field.emplace_back(FieldConstraints::none);
    if (!can_overshoot(*field, setup.elements)) continue;
    const unsigned component = mesh.numbering.first_with_same_basis(field->component);
    for (set = 0; set < marks.sets.size() && marks.sets[set].component != component;) ++set;
    if (set == marks.sets.size())
      marks.sets.push_back(mark_constrained(hanging, mesh.numbering, component));
  }
  return marks;
}

// The lowest and the highest value of a field that was listed with these marks, but for the marked.
inline std::array<double, 2> unmarked_range(const octkeep_field &field) {
  const octkeep_constraints &marks = *field.space->constraints;
  const double infinity = std::numeric_limits<double>::infinity();
  std::array<double, 2> range = {infinity, -infinity};
  for (std::size_t node = 0, row = 0; node < field.space->dof_count; ++node) {
    if (row < marks.count && static_cast<std::size_t>(marks.dofs[row]) == node)
      ++row;
    else
      range = {std::min(range[0], field.values[node]), std::max(range[1], field.values[node])};
  }
  return range;
}

}  // namespace octkeep::internal

#endif
