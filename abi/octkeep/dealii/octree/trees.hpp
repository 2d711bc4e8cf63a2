// Finds out whether the corners of the coarse cells describe the whole mesh, which spares the
// plugin a callback and a test for every cell.
#ifndef OCTKEEP_DEALII_OCTREE_TREES_HPP
#define OCTKEEP_DEALII_OCTREE_TREES_HPP

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <octkeep/dealii/leaves.hpp>
#include <vector>

namespace octkeep::internal {

// Writes x, y, z, and returns the place for the next point.
template <int spacedim>
double *write_point(const dealii::Point<spacedim> &point, double *to) {
  for (unsigned d = 0; d < 3; ++d) to[d] = d < spacedim ? point[d] : 0;
  return to + 3;
}

// Whether each vertex that refining `parent` made lies midway between two others, to round-off.
template <int dim, int spacedim>
bool is_split_evenly(const dealii::CellAccessor<dim, spacedim> &parent) {
  // The children's vertices form a lattice of 3^dim points, x fastest. Child c is at corner c.
  constexpr unsigned count = dim == 2 ? 9 : 27;
  constexpr std::array<unsigned, 8> offset = {0, 1, 3, 4, 9, 10, 12, 13};
  std::array<const dealii::Point<spacedim> *, count> lattice;  // NOLINT(*-member-init)
#pragma GCC unroll 8
  for (unsigned c = 0; c < (1U << dim); ++c) {
    const dealii::CellAccessor<dim, spacedim> child(&parent.get_triangulation(), parent.level() + 1,
                                                    parent.child_index(c));
#pragma GCC unroll 8
    for (unsigned v = 0; v < (1U << dim); ++v)
      if ((v & c) == c) lattice[offset[c] + offset[v]] = &child.vertex(v);
  }

  double error = 0;
#pragma GCC unroll 27
  for (unsigned i = 0; i < count; ++i) {
    const unsigned step = i % 3 == 1 ? 1 : i / 3 % 3 == 1 ? 3 : i / 9 == 1 ? 9 : 0;
    if (step != 0)
      error += (*lattice[i - step] + *lattice[i + step] - 2 * *lattice[i]).norm_square();
  }
  constexpr double epsilon = std::numeric_limits<double>::epsilon();
  const double scale = lattice.front()->norm_square() + lattice.back()->norm_square();
  return error <= count * 4 * epsilon * epsilon * scale;
}

// Manifolds and moved vertices make this false. It goes by level, the order in which deal.II
// stores cells and their vertices.
template <int dim, int spacedim>
bool follows_from_trees(const dealii::Triangulation<dim, spacedim> &tria) {
  for (unsigned level = 0; level + 1 < tria.n_levels(); ++level) {
    const auto count = static_cast<int>(tria.n_raw_cells(level));
    for (int index = 0; index < count; ++index) {
      const dealii::CellAccessor<dim, spacedim> cell(&tria, static_cast<int>(level), index);
      if (cell.used() && cell.has_children() && !is_split_evenly(cell)) return false;
    }
  }
  return true;
}

template <int dim, int spacedim>
std::vector<double> tree_corners(const Leaves<dim, spacedim> &leaves) {
  std::vector<double> corners(leaves.tree_count() * (3U << dim));
  double *next = corners.data();
  for (std::size_t tree = 0; tree < leaves.tree_count(); ++tree) {
    const auto root = leaves.root(tree);
    for (unsigned v = 0; v < (1U << dim); ++v) next = write_point(root.vertex(v), next);
  }
  return corners;
}

}  // namespace octkeep::internal

#endif
