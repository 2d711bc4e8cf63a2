// The list of fields that the plugin's `begin`, `finish` or `correct` takes, with the spaces and
// arrays that it points to.
#ifndef OCTKEEP_DEALII_FIELD_LIST_HPP
#define OCTKEEP_DEALII_FIELD_LIST_HPP

#include <deque>
#include <octkeep/dealii/constraints.hpp>
#include <octkeep/dealii/discretization.hpp>
#include <octkeep/dealii/fields.hpp>
#include <vector>

namespace octkeep::internal {

// All that it is made from must outlive it. A scalar field lies in the host's array itself, and
// a component of a system in an array of its own, in the order of its nodes.
class FieldList {
 public:
  FieldList() = default;
  // describe(space, e) fills in the element of component e, or, counting on, of attached data.
  template <int dim, int spacedim, class Describe>
  FieldList(std::deque<PluginField<spacedim>> &fields, const Sources<dim, spacedim> &sources,
            const Discretization<dim, spacedim> &mesh, const FieldConstraints &constraints,
            Arrays &arrays, const Describe &describe) {
    const Numbering &numbering = mesh.numbering;
    for (unsigned c = 0; c < numbering.component_count(); ++c) spaces.push_back(numbering.space(c));
    for (const auto &attachment : sources.attachments)
      spaces.push_back(attachment.data->space(mesh.leaves));
    for (std::size_t e = 0; e < spaces.size(); ++e) describe(spaces[e], e);
    const std::size_t first_attached = numbering.component_count();
    const std::size_t first_constrained = spaces.size();
    add_constrained_spaces(constraints);
    for (auto &field : fields) {
      const std::size_t set =
          constraints.of_field.empty() ? FieldConstraints::none : constraints.of_field[list.size()];
      octkeep_field &entry = list.emplace_back(field.describe());
      Buffer<double> &array = arrays[sources.array_of(*field)];
      entry.values = array.data();
      if (field->is_cell_data) {
        entry.space = &spaces[first_attached + sources.attachment_of(*field)];
        entry.stride = sources.attachments[sources.attachment_of(*field)].width;
        if (!array.empty()) entry.values += field->component;
        continue;
      }
      entry.space = set == FieldConstraints::none
                        ? &spaces[numbering.first_with_same_basis(field->component)]
                        : &spaces[first_constrained + set];
      if (numbering.is_scalar()) continue;
      components.push_back({Buffer<double>(entry.space->dof_count),
                            numbering.locals_of(field->component).data(), array.data()});
      entry.values = components.back().values.data();
    }
  }

  const std::vector<octkeep_field> &fields() const { return list; }

  // These copy the components of a system from and to the host's arrays.
  void gather() {
    for (auto &[values, locals, array] : components)
      for (std::size_t node = 0; node < values.size(); ++node) values[node] = array[locals[node]];
  }
  void scatter() const {
    for (const auto &[values, locals, array] : components)
      for (std::size_t node = 0; node < values.size(); ++node) array[locals[node]] = values[node];
  }

 private:
  struct Component {
    Buffer<double> values;
    const std::int32_t *locals;
    double *array;
  };

  void add_constrained_spaces(const FieldConstraints &constraints) {
    rows.reserve(constraints.sets.size());
    for (const ConstraintRows &set : constraints.sets) {
      octkeep_space space = spaces[set.component];
      space.constraints = &rows.emplace_back(constraints_of(set));
      spaces.push_back(space);
    }
  }

  std::vector<octkeep_constraints> rows;
  std::vector<octkeep_space> spaces;
  std::vector<Component> components;
  std::vector<octkeep_field> list;
};

}  // namespace octkeep::internal

#endif
