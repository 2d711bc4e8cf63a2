// The injected field, which the plugin corrects: the old field's values at the new nodes, or, for
// an element that is not nodal, its projection cell by cell. deal.II's own transfer lacks some
// elements, and lets a cell that becomes active overwrite its neighbours.
#ifndef OCTKEEP_DEALII_GENERAL_INJECTION_HPP
#define OCTKEEP_DEALII_GENERAL_INJECTION_HPP

#include <algorithm>
#include <array>
#include <map>
#include <octkeep/dealii/general/cells.hpp>
#include <octkeep/dealii/general/exchange.hpp>
#include <optional>
#include <vector>

namespace octkeep::internal {

// Takes an old cell's coefficients to its share of a new cell's.
struct InjectionMatrix {
  std::vector<unsigned> rows;  // the new functions that it gives
  std::vector<double> entries;
  bool is_additive = false;  // over the old cells that merge
};

inline bool is_inside(ReferenceShape shape, const Coordinates &x) {
  constexpr double margin = 1e-10;
  const auto is_within = [](double y) { return y > -margin && y < 1 + margin; };
  return std::all_of(x.begin(), x.end(), is_within) &&
         (!shape.is_simplex || is_within(x[0] + x[1] + x[2]));
}

inline InjectionMatrix interpolation(const Basis &from, const Basis &to,
                                     const octkeep_placement &new_to_old) {
  InjectionMatrix matrix;
  for (unsigned i = 0; i < to.size(); ++i) {
    const Coordinates x = place(new_to_old, to.nodes[i]);
    if (!is_inside(from.shape, x)) continue;
    const std::vector<double> row = values_at(from, x);
    matrix.rows.push_back(i);
    matrix.entries.insert(matrix.entries.end(), row.begin(), row.end());
  }
  return matrix;
}

// It integrates over the smaller cell, whose placement in itself is the identity.
inline InjectionMatrix projection(const Basis &from, const Basis &to, const CellProjection &onto,
                                  const octkeep_placement &in_old,
                                  const octkeep_placement &in_new) {
  dealii::Tensor<2, 3> axes;
  for (unsigned k = 0; k < 3; ++k)
    for (unsigned d = 0; d < 3; ++d) axes[k][d] = k < to.shape.dim ? in_new.axes[k][d] : k == d;
  const double volume = std::abs(dealii::determinant(axes));
  const Rule rule = exact_rule(to.shape, from.degree + to.degree, from.breaks);
  InjectionMatrix matrix = {std::vector<unsigned>(to.size()),
                            std::vector<double>(to.size() * from.size()), true};
  std::iota(matrix.rows.begin(), matrix.rows.end(), 0U);
  for (std::size_t q = 0; q < rule.points.size(); ++q) {
    const std::vector<double> old = values_at(from, place(in_old, rule.points[q]));
    const std::vector<double> now = values_at(to, place(in_new, rule.points[q]));
    for (std::size_t i = 0; i < now.size(); ++i)
      for (std::size_t j = 0; j < old.size(); ++j)
        matrix.entries[i * old.size() + j] += volume * rule.weights[q] * now[i] * old[j];
  }
  for (std::size_t j = 0; j < from.size(); ++j) onto.solve(&matrix.entries[j], from.size());
  return matrix;
}

// Injects the fields of one element. All that it is made from must outlive it.
class Injection {
 public:
  Injection(const Element &element, const Cells &old, const Cells &now,
            const Buffer<octkeep_overlap> &overlaps,
            const std::vector<octkeep_placement> &placements)
      : element(element),
        old(old),
        now(now),
        overlaps(overlaps),
        placements(placements),
        old_starts(dof_starts(old, element)),
        new_starts(dof_starts(now, element)),
        projections(element.bases.size()) {}

  // Writes the field's values from its old ones. Returns which DoFs lie in a cell that was active;
  // the others are zero.
  Buffer<char> apply(const octkeep_field &field) {
    const octkeep_space &space = *field.space;
    const std::size_t stride = std::max<std::size_t>(field.stride, 1);
    Buffer<char> is_set(space.dof_count, 0);
    for (std::size_t i = 0; i < space.dof_count; ++i) field.values[i * stride] = 0;
    std::int32_t started = -1;  // the last new cell that was written to
    for (const octkeep_overlap &overlap : overlaps) {
      const auto o = static_cast<std::size_t>(overlap.old_cell);
      const auto n = static_cast<std::size_t>(overlap.new_cell);
      const std::size_t count = old_starts[o + 1] - old_starts[o];
      if (count == 0 || new_starts[n] == new_starts[n + 1]) continue;
      const double *from = field.old_values + old_starts[o];
      const auto value = [&](std::size_t i) -> double & {
        const std::size_t at = new_starts[n] + i;
        const std::size_t dof =
            space.cell_dofs != nullptr ? static_cast<std::size_t>(space.cell_dofs[at]) : at;
        is_set[dof] = 1;
        return field.values[dof * stride];
      };
      if (overlap.relation == OCTKEEP_OVERLAP_KEPT) {
        for (std::size_t i = 0; i < count; ++i) value(i) = from[i];
        continue;
      }
      const InjectionMatrix &matrix = matrix_for(overlap);
      const bool adds = matrix.is_additive && started == overlap.new_cell;
      started = overlap.new_cell;
      for (std::size_t r = 0; r < matrix.rows.size(); ++r) {
        double &to = value(matrix.rows[r]);
        to = std::inner_product(from, from + count, &matrix.entries[r * count], adds ? to : 0);
      }
    }
    return is_set;
  }

 private:
  const InjectionMatrix &matrix_for(const octkeep_overlap &overlap) {
    const unsigned from = fe_index_of(old.kinds[static_cast<std::size_t>(overlap.old_cell)]);
    const unsigned to = fe_index_of(now.kinds[static_cast<std::size_t>(overlap.new_cell)]);
    const auto [at, is_new] =
        matrices.try_emplace({from, to, static_cast<unsigned>(overlap.relation),
                              static_cast<unsigned>(overlap.placement)});
    if (is_new) at->second = make_matrix(from, to, overlap);
    return at->second;
  }

  InjectionMatrix make_matrix(unsigned from_index, unsigned to_index,
                              const octkeep_overlap &overlap) {
    const Basis &from = element.bases[from_index];
    const Basis &to = element.bases[to_index];
    const octkeep_placement identity = {{}, {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
    const octkeep_placement &part = overlap.relation == OCTKEEP_OVERLAP_CHANGED
                                        ? identity
                                        : placements[static_cast<std::size_t>(overlap.placement)];
    const bool merges = overlap.relation == OCTKEEP_OVERLAP_MERGED;
    std::optional<CellProjection> &onto = projections[to_index];
    if (!onto && is_nodal(to))
      return interpolation(from, to, merges ? inverse_of(part, to.shape.dim) : part);
    if (!onto) onto.emplace(to);
    return projection(from, to, *onto, merges ? identity : part, merges ? part : identity);
  }

  const Element &element;
  const Cells &old;
  const Cells &now;
  const Buffer<octkeep_overlap> &overlaps;
  const std::vector<octkeep_placement> &placements;
  Buffer<std::size_t> old_starts;
  Buffer<std::size_t> new_starts;
  std::vector<std::optional<CellProjection>> projections;  // onto each basis that is not nodal
  std::map<std::array<unsigned, 4>, InjectionMatrix> matrices;
};

// Collective. A DoF's owner may have it only in a cell that has just become active, while one of
// the `neighbours` knows its value.
inline void complete_from_neighbours(MPI_Comm comm, const std::vector<unsigned> &neighbours,
                                     const octkeep_field &field, const Buffer<char> &is_set) {
  struct Entry {
    std::int64_t id;
    double value;
  };
  const octkeep_space &space = *field.space;
  Buffer<Entry> known;
  std::vector<Slice> slices(static_cast<std::size_t>(size_of(comm)));
  on_all_ranks(comm, [&] {
    for (std::size_t i = space.owned_count; i < space.dof_count; ++i)
      if (is_set[i] != 0) known.push_back({space.global_ids[i], field.values[i]});
  });
  for (const unsigned rank : neighbours) slices[rank] = {0, known.size()};
  const std::int64_t *end = space.global_ids + space.owned_count;  // owned ids rise
  for (const Entry &entry : exchange(comm, known, slices)) {
    const std::int64_t *at = std::lower_bound(space.global_ids, end, entry.id);
    const auto i = static_cast<std::size_t>(at - space.global_ids);
    if (at != end && *at == entry.id && is_set[i] == 0) field.values[i] = entry.value;
  }
}

}  // namespace octkeep::internal

#endif
