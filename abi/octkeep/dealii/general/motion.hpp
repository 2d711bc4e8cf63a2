// Finds cells that adaptation left alone, and whose volume has changed all the same.
#ifndef OCTKEEP_DEALII_GENERAL_MOTION_HPP
#define OCTKEEP_DEALII_GENERAL_MOTION_HPP

#include <cmath>
#include <numeric>
#include <octkeep/dealii/general/lineage.hpp>
#include <vector>

namespace octkeep::internal {

template <int dim, int spacedim>
double volume_of(const SampledCells &list, std::size_t i, Kinds<dim, spacedim> &kinds) {
  const std::vector<double> &weights = kinds.rule(list.cells.kinds[i]).weights;
  if (is_curved(list.cells.kinds[i]))
    return std::inner_product(weights.begin(), weights.end(), list.samples_of(i), 0.0);
  return list.cells.jacobians[i] * std::accumulate(weights.begin(), weights.end(), 0.0);
}

// The neighbours of a change may move, as hanging nodes come and go. So a cell does not count if it
// touches a changed cell, or one of another rank, or the boundary of a periodic mesh.
template <int dim, int spacedim>
bool has_moved(const SampledCells &old, const SampledCells &now,
               const Buffer<octkeep_overlap> &overlaps, const Leaves<dim, spacedim> &leaves,
               Kinds<dim, spacedim> &kinds) {
  std::vector<std::size_t> moved;
  std::vector<std::size_t> changed;
  for (const octkeep_overlap &overlap : overlaps) {
    if (overlap.relation == OCTKEEP_OVERLAP_KEPT) continue;
    const auto o = static_cast<std::size_t>(overlap.old_cell);
    const auto n = static_cast<std::size_t>(overlap.new_cell);
    if (overlap.relation != OCTKEEP_OVERLAP_CHANGED ||
        fe_index_of(old.cells.kinds[o]) != fe_index_of(now.cells.kinds[n]))
      changed.push_back(n);
    else if (std::abs(volume_of(now, n, kinds) / volume_of(old, o, kinds) - 1) > 1e-6)
      moved.push_back(n);
  }
  if (moved.empty()) return false;

  const auto &tria = leaves.triangulation();
  std::vector<bool> may_move(tria.n_vertices());
  const auto excuse = [&](const auto &cell) {
    for (unsigned v = 0; v < cell.n_vertices(); ++v) may_move[cell.vertex_index(v)] = true;
  };
  for (const std::size_t n : changed) excuse(leaves.cell(n));
  for (const auto &cell : tria.active_cell_iterators())
    if ((is_partitioned(leaves.kind()) && cell->is_ghost()) ||
        (!tria.get_periodic_face_map().empty() && cell->at_boundary()))
      excuse(*cell);
  return std::any_of(moved.begin(), moved.end(), [&](std::size_t n) {
    const auto cell = leaves.cell(n);
    for (unsigned v = 0; v < cell.n_vertices(); ++v)
      if (may_move[cell.vertex_index(v)]) return false;
    return true;
  });
}

}  // namespace octkeep::internal

#endif
