// Finds the cells whose shape an adaptation has left alone, under a mapping that follows the mesh.
// A manifold takes longer to place a cell's points than the plugin takes to move its values, so
// what was asked of it for the old mesh is used again.
#ifndef OCTKEEP_DEALII_UNCHANGED_HPP
#define OCTKEEP_DEALII_UNCHANGED_HPP

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <octkeep/dealii/face_means.hpp>
#include <octkeep/dealii/geometry.hpp>
#include <utility>
#include <vector>

namespace octkeep::internal {

inline constexpr std::int32_t not_stored = -1;

// All that decides a cell's shape, but for the manifolds themselves.
struct Fingerprint {
  octkeep_leaf leaf;
  std::int32_t stored_at;   // where the caller keeps the shape
  std::uint64_t manifolds;  // a hash of their ids, and of the cell's kind
  std::uint64_t vertices;   // a hash
};

template <int dim, int spacedim>
Fingerprint fingerprint_of(const Leaves<dim, spacedim> &leaves, std::size_t i, std::int32_t kind,
                           std::size_t stored_at) {
  const auto mix = [](std::uint64_t &hash, std::uint64_t value) { hash = mixed(hash, value); };
  const auto cell = leaves.cell(i);
  Fingerprint print = {leaves.data()[i], static_cast<std::int32_t>(stored_at), 0, 0};
  mix(print.manifolds, static_cast<std::uint64_t>(kind));
  has_manifold(cell, [&](dealii::types::manifold_id id) {
    mix(print.manifolds, id);
    return false;
  });
  for (unsigned v = 0, count = cell.n_vertices(); v < count; ++v) {
    const dealii::Point<spacedim> &vertex = cell.vertex(v);
    for (unsigned d = 0; d < spacedim; ++d) {
      const double coordinate = vertex[d];
      std::uint64_t bits = 0;
      std::memcpy(&bits, &coordinate, sizeof bits);
      mix(print.vertices, bits);
    }
  }
  return print;
}

// Chooses the cells for which the mapping is asked again, to see whether a manifold was replaced or
// has changed its state: one for each set of manifolds in each tree, and a share of the others.
class Sample {
 public:
  bool takes(const Fingerprint &print) {
    if (std::exchange(tree, print.leaf.tree) != print.leaf.tree) seen.clear();
    if (std::find(seen.begin(), seen.end(), print.manifolds) != seen.end())
      return ++count % 61 == 0;
    seen.push_back(print.manifolds);
    return true;
  }

 private:
  std::int32_t tree = -1;
  std::vector<std::uint64_t> seen;  // in that tree
  std::size_t count = 0;
};

// For each leaf, where its shape is stored. `old` is in the order of the old leaves. If
// agrees(leaf, stored_at) is false for a cell of the sample, no shape counts as stored.
template <int dim, int spacedim, class KindOf, class Agrees>
Buffer<std::int32_t> find_unchanged(const Leaves<dim, spacedim> &leaves,
                                    const Buffer<Fingerprint> &old, const KindOf &kind_of_leaf,
                                    const Agrees &agrees) {
  Buffer<std::int32_t> stored_at(leaves.size(), not_stored);
  Sample sample;
  auto before = old.begin();
  for (std::size_t i = 0; i < leaves.size(); ++i) {
    const octkeep_leaf &leaf = leaves.data()[i];
    while (before != old.end() && starts_before(before->leaf, leaf)) ++before;
    if (before == old.end()) break;
    if (before->leaf.level != leaf.level || !contains(before->leaf, leaf)) continue;
    const Fingerprint now = fingerprint_of(leaves, i, kind_of_leaf(i), 0);
    if (now.manifolds != before->manifolds || now.vertices != before->vertices) continue;
    if (sample.takes(now) && !agrees(i, static_cast<std::size_t>(before->stored_at))) {
      std::fill(stored_at.begin(), stored_at.end(), not_stored);
      break;
    }
    stored_at[i] = before->stored_at;
  }
  return stored_at;
}

}  // namespace octkeep::internal

#endif
