// Matches each new cell with the old cells that it overlaps. Both lists are in the order of Leaves.
#ifndef OCTKEEP_DEALII_GENERAL_LINEAGE_HPP
#define OCTKEEP_DEALII_GENERAL_LINEAGE_HPP

#include <algorithm>
#include <cmath>
#include <octkeep/dealii/general/cells.hpp>

namespace octkeep::internal {

// Cells with the start of each one's samples.
struct SampledCells {
  const double *samples_of(std::size_t i) const { return cells.samples.data() + starts[i]; }

  const Cells &cells;
  Buffer<std::size_t> starts;
};

// FEValues reuses the Jacobians of a similar cell, so those of one cell can differ by round-off.
inline bool is_kept(const SampledCells &old, std::size_t o, const SampledCells &now,
                    std::size_t n) {
  const auto are_close = [](double a, double b) { return std::abs(a - b) <= 1e-12 * std::abs(a); };
  return old.cells.kinds[o] == now.cells.kinds[n] &&
         are_close(old.cells.jacobians[o], now.cells.jacobians[n]) &&
         std::equal(old.samples_of(o), old.samples_of(o + 1), now.samples_of(n), are_close);
}

[[noreturn]] inline void refuse_lineage() {
  fail(OCTKEEP_ERROR_ARGUMENT,
       "the mesh is not what one adaptation makes of the prepared one. Call "
       "execute_coarsening_and_refinement() once between prepare_for_coarsening_and_refinement() "
       "and interpolate().");
}

// Adds the overlaps of new cell n with the old cells from `o` on, and returns the first old cell
// that the next new one may overlap.
template <int dim, int spacedim>
std::size_t match_cell(const SampledCells &old, std::size_t o, const SampledCells &now,
                       std::size_t n, const Leaves<dim, spacedim> &leaves,
                       Placements<dim> &placements, Buffer<octkeep_overlap> &overlaps) {
  const auto add = [&](std::int32_t relation, std::int32_t placement) {
    overlaps.push_back(
        {static_cast<std::int32_t>(n), static_cast<std::int32_t>(o), relation, placement});
  };
  if (o == old.cells.size()) refuse_lineage();
  const octkeep_leaf &leaf = now.cells.leaves[n];
  const octkeep_leaf &first = old.cells.leaves[o];
  if (first.level > leaf.level) {
    if (!contains(leaf, first)) refuse_lineage();
    for (; o < old.cells.size() && contains(leaf, old.cells.leaves[o]); ++o) {
      if (old.cells.leaves[o].level != leaf.level + 1) refuse_lineage();
      add(OCTKEEP_OVERLAP_MERGED, old.cells.placements[o]);
    }
    return o;
  }
  if (!contains(first, leaf)) refuse_lineage();
  if (first.level == leaf.level) {
    if (old.cells.placements[o] != now.cells.placements[n]) refuse_lineage();
    add(is_kept(old, o, now, n) ? OCTKEEP_OVERLAP_KEPT : OCTKEEP_OVERLAP_CHANGED, 0);
    return o + 1;
  }
  add(OCTKEEP_OVERLAP_SPLIT, leaf.level == first.level + 1
                                 ? now.cells.placements[n]
                                 : placements.in_ancestor(leaves.cell(n), first.level));
  return n + 1 < now.cells.size() && contains(first, now.cells.leaves[n + 1]) ? o : o + 1;
}

template <int dim, int spacedim>
Buffer<octkeep_overlap> find_overlaps(const SampledCells &old, const SampledCells &now,
                                      const Leaves<dim, spacedim> &leaves,
                                      Placements<dim> &placements) {
  Buffer<octkeep_overlap> overlaps;
  overlaps.reserve(old.cells.size() + now.cells.size());
  std::size_t o = 0;
  for (std::size_t n = 0; n < now.cells.size(); ++n)
    o = match_cell(old, o, now, n, leaves, placements, overlaps);
  if (o != old.cells.size()) refuse_lineage();
  return overlaps;
}

}  // namespace octkeep::internal

#endif
