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

// How a DoF got its value. A higher one takes the place of a lower.
enum class Standing : char { unset, extended, projected, injected };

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
        projections(element.bases.size()),
        constants(element.bases.size()) {}

  // Writes the field's values from its old ones. Those that stay unset are zero.
  Buffer<Standing> apply(const octkeep_field &field) {
    Target target = {field, Buffer<Standing>(field.space->dof_count, Standing::unset)};
    for (std::size_t i = 0; i < field.space->dof_count; ++i) field.values[i * target.stride] = 0;
    for (const octkeep_overlap *first = overlaps.data(), *end = first,
                               *last = first + overlaps.size();
         first < last; first = end) {
      while (end < last && end->new_cell == first->new_cell) ++end;
      const auto n = static_cast<std::size_t>(first->new_cell);
      target.start = new_starts[n];
      if (new_starts[n + 1] > target.start) inject_cell(first, end, target);
    }
    return std::move(target.standings);
  }

 private:
  // The field, and the new cell that is being written.
  struct Target {
    std::size_t dof(std::size_t i) const {
      const std::int32_t *dofs = field.space->cell_dofs;
      return dofs != nullptr ? static_cast<std::size_t>(dofs[start + i]) : start + i;
    }
    double &write(std::size_t i, Standing standing) {
      standings[dof(i)] = standing;
      return field.values[dof(i) * stride];
    }

    const octkeep_field &field;
    Buffer<Standing> standings;
    std::size_t stride = std::max<std::size_t>(field.stride, 1);
    std::size_t start = 0;
  };

  std::size_t old_size(const octkeep_overlap &overlap) const {
    const auto o = static_cast<std::size_t>(overlap.old_cell);
    return old_starts[o + 1] - old_starts[o];
  }
  const double *old_values(const octkeep_overlap &overlap, const Target &target) const {
    return target.field.old_values + old_starts[static_cast<std::size_t>(overlap.old_cell)];
  }

  const std::vector<double> &constant_of(const Cells &cells, std::int32_t cell) {
    const unsigned fe = fe_index_of(cells.kinds[static_cast<std::size_t>(cell)]);
    if (constants[fe].empty()) constants[fe] = constant_in(element.bases[fe]);
    return constants[fe];
  }

  // If only some of the old cells were active, the others count as having had their mean, so that a
  // uniform field stays so.
  std::optional<double> extension(const octkeep_overlap *first, const octkeep_overlap *end,
                                  const Target &target) {
    if (std::none_of(first, end, [&](const auto &overlap) { return old_size(overlap) == 0; }))
      return std::nullopt;
    double sum = 0;
    double count = 0;
    for (const octkeep_overlap *overlap = first; overlap < end; ++overlap) {
      const std::vector<double> &one = constant_of(old, overlap->old_cell);
      sum = std::inner_product(one.begin(), one.end(), old_values(*overlap, target), sum);
      count = std::inner_product(one.begin(), one.end(), one.begin(), count);
    }
    return count > 0 ? std::optional(sum / count) : std::nullopt;
  }

  void inject_cell(const octkeep_overlap *first, const octkeep_overlap *end, Target &target) {
    if (first->relation == OCTKEEP_OVERLAP_KEPT) {
      const double *from = old_values(*first, target);
      for (std::size_t i = 0, count = old_size(*first); i < count; ++i)
        target.write(i, Standing::injected) = from[i];
      return;
    }
    const std::optional<double> level = extension(first, end, target);
    bool has_begun = false;
    for (const octkeep_overlap *overlap = first; overlap < end; ++overlap) {
      if (old_size(*overlap) == 0) continue;
      const InjectionMatrix &matrix = matrix_for(*overlap);
      if (level && !has_begun) extend(*overlap, *level, matrix.is_additive, target);
      const bool adds = matrix.is_additive && (std::exchange(has_begun, true) || level);
      add_part(*overlap, matrix, adds, matrix.is_additive ? level : std::nullopt, target);
    }
  }

  void extend(const octkeep_overlap &overlap, double level, bool overwrites, Target &target) {
    const std::vector<double> &one = constant_of(now, overlap.new_cell);
    for (std::size_t i = 0; i < one.size(); ++i)
      if (overwrites || target.standings[target.dof(i)] == Standing::unset)
        target.write(i, Standing::extended) = level * one[i];
  }

  // Of the old cell's field less a constant `level`.
  void add_part(const octkeep_overlap &overlap, const InjectionMatrix &matrix, bool adds,
                std::optional<double> level, Target &target) {
    const std::size_t count = old_size(overlap);
    const double *from = old_values(overlap, target);
    for (std::size_t r = 0; r < matrix.rows.size(); ++r) {
      const double *row = &matrix.entries[r * count];
      double &to = target.write(matrix.rows[r],
                                matrix.is_additive ? Standing::projected : Standing::injected);
      to = std::inner_product(from, from + count, row, adds ? to : 0);
      if (level)
        to -= *level *
              std::inner_product(row, row + count, constant_of(old, overlap.old_cell).begin(), 0.0);
    }
  }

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
  std::vector<std::vector<double>> constants;              // the coefficients of 1
  std::map<std::array<unsigned, 4>, InjectionMatrix> matrices;
};

// A cell's projection does not keep the values on its faces, so there a guessed wall is taken on
// trust.
inline void restore_guessed_walls(const octkeep_field &field, const Buffer<Standing> &standings) {
  const octkeep_constraints *rows = field.space->constraints;
  for (std::size_t k = 0; rows != nullptr && k < rows->guessed_count; ++k) {
    const std::size_t row = rows->count - 1 - k;
    const auto dof = static_cast<std::size_t>(rows->dofs[row]);
    if (standings[dof] == Standing::projected && !std::isnan(rows->offsets[row]))
      field.values[dof] = rows->offsets[row];
  }
}

// Collective. A DoF's owner may have it only in a cell that has just become active, while one of
// the `neighbours` knows its value.
inline void complete_from_neighbours(MPI_Comm comm, const std::vector<unsigned> &neighbours,
                                     const octkeep_field &field, Buffer<Standing> &standings) {
  struct Entry {
    std::int64_t id;
    double value;
    Standing standing;
  };
  const octkeep_space &space = *field.space;
  Buffer<Entry> known;
  std::vector<Slice> slices(static_cast<std::size_t>(size_of(comm)));
  on_all_ranks(comm, [&] {
    for (std::size_t i = space.owned_count; i < space.dof_count; ++i)
      if (standings[i] != Standing::unset)
        known.push_back({space.global_ids[i], field.values[i], standings[i]});
  });
  for (const unsigned rank : neighbours) slices[rank] = {0, known.size()};
  const std::int64_t *end = space.global_ids + space.owned_count;  // owned ids rise
  for (const Entry &entry : exchange(comm, known, slices)) {
    const std::int64_t *at = std::lower_bound(space.global_ids, end, entry.id);
    const auto i = static_cast<std::size_t>(at - space.global_ids);
    if (at == end || *at != entry.id || standings[i] >= entry.standing) continue;
    field.values[i] = entry.value;
    standings[i] = entry.standing;
  }
}

}  // namespace octkeep::internal

#endif
