// The constraints of each field, when the host passes its own.
#ifndef OCTKEEP_DEALII_PASSED_CONSTRAINTS_HPP
#define OCTKEEP_DEALII_PASSED_CONSTRAINTS_HPP

#include <deal.II/lac/affine_constraints.h>

#include <deque>
#include <numeric>
#include <octkeep/dealii/constraints.hpp>
#include <octkeep/dealii/fields.hpp>
#include <vector>

namespace octkeep::internal {

inline std::size_t channel_of(const Origin &field, const Numbering &numbering) {
  return field.part * numbering.component_count() + field.component;
}

template <int spacedim>
void require_all_rows(const Field<spacedim> &field, const ConstraintRows &rows) {
  if (affects_mass(field) && !rows.left_out.empty())
    fail(OCTKEEP_ERROR_UNSUPPORTED,
         "field \"" + field.name + "\" can be neither conserved nor a weight: " + rows.left_out +
             ". set() Scheme::injection for component " + std::to_string(field.component) +
             ", and call interpolate() again.");
}

// The result has one set for each channel, and no couplings yet.
template <class Number, int spacedim>
FieldConstraints passed_constraints(const dealii::AffineConstraints<Number> &constraints,
                                    const std::deque<PluginField<spacedim>> &fields, unsigned parts,
                                    Numbering &numbering) {
  FieldConstraints result;
  for (unsigned part = 0; part < parts; ++part)
    for (auto &rows : ConstraintReader<Number>(constraints, numbering, part).read())
      result.sets.push_back(std::move(rows));
  for (const auto &field : fields) {
    std::size_t &set = result.of_field.emplace_back(FieldConstraints::none);
    if (field->is_cell_data) continue;
    const std::size_t own = channel_of(*field, numbering);
    require_all_rows(*field, result.sets[own]);
    if (is_continuous(numbering.element(field->component))) set = own;
  }
  return result;
}

// Collective. On a shared mesh every rank needs all lines, and may have been given its own alone.
template <class Number>
void gather_constraints(MPI_Comm comm, const dealii::IndexSet &owned,
                        const dealii::AffineConstraints<Number> &own,
                        dealii::AffineConstraints<Number> &all) {
  using Wide = std::conditional_t<part_count<Number> == 2, std::complex<double>, double>;
  // A line is its index, inhomogeneity and length, and then each master and weight.
  std::vector<Wide> sent;
  for (const auto &line : own.get_lines()) {
    if (!owned.is_element(line.index)) continue;
    sent.insert(sent.end(), {Wide(static_cast<double>(line.index)), Wide(line.inhomogeneity),
                             Wide(static_cast<double>(line.entries.size()))});
    for (const auto &[master, weight] : line.entries)
      sent.insert(sent.end(), {Wide(static_cast<double>(master)), Wide(weight)});
  }
  const unsigned long long count = sent.size();
  unsigned long long end = 0;
  unsigned long long total = 0;
  MPI_Scan(&count, &end, 1, MPI_UNSIGNED_LONG_LONG, MPI_SUM, comm);
  MPI_Allreduce(&count, &total, 1, MPI_UNSIGNED_LONG_LONG, MPI_SUM, comm);
  std::vector<Wide> lines;
  on_all_ranks(comm, [&] { lines.resize(total); });
  std::copy(sent.begin(), sent.end(), lines.data() + (end - count));
  merge_over_ranks(comm, reinterpret_cast<double *>(lines.data()), total * part_count<Number>);

  const auto whole = [](Wide number) { return static_cast<GlobalIndex>(std::real(number)); };
  on_all_ranks(comm, [&] {
    for (auto next = lines.begin(); next != lines.end();) {
      const GlobalIndex index = whole(*next++);
      all.add_line(index);
      all.set_inhomogeneity(index, static_cast<Number>(*next++));
      for (GlobalIndex left = whole(*next++); left > 0; --left, next += 2)
        all.add_entry(index, whole(next[0]), static_cast<Number>(next[1]));
    }
  });
}

}  // namespace octkeep::internal

#endif
