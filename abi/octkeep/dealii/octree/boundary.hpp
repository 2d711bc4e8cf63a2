// Lists the faces of the leaves that lie on the boundary. A wall is all that lies on the coarse
// faces with one boundary id and is not periodic. The ids of finer faces do not count, since
// adaptation may change them.
#ifndef OCTKEEP_DEALII_OCTREE_BOUNDARY_HPP
#define OCTKEEP_DEALII_OCTREE_BOUNDARY_HPP

#include <cstdint>
#include <map>
#include <octkeep/dealii/octree/leaves.hpp>
#include <vector>

namespace octkeep::internal {

struct Boundary {
  static constexpr std::int32_t inside = -1;
  static constexpr std::int32_t periodic = -2;

  struct Face {
    std::size_t leaf;
    unsigned number;    // within the leaf
    std::int32_t wall;  // or `periodic`
    // For a periodic face, its share of the coarse face, times a pseudo-random number that changes
    // sign across the boundary.
    double weight;
  };

  std::size_t wall_count = 0;
  bool is_periodic = false;
  std::vector<std::int32_t> coarse_faces;  // [tree][face]: a wall, `inside` or `periodic`
  std::vector<Face> faces;
};

// In [0, 1). It depends on the cell's place in its tree alone, so all ranks agree on it.
template <int dim, int spacedim>
double pseudo_random(const dealii::CellAccessor<dim, spacedim> &cell, unsigned face) {
  const auto mix = [](std::uint64_t hash, std::uint64_t value) {
    hash = (hash + value + 1) * 0x9e3779b97f4a7c15U;
    return hash ^ hash >> 29;
  };
  std::uint64_t hash = mix(0, face);
  int index = cell.index();
  for (int level = cell.level(); level > 0; --level) {
    using Cell = dealii::CellAccessor<dim, spacedim>;
    const Cell parent(&cell.get_triangulation(), level - 1,
                      Cell(&cell.get_triangulation(), level, index).parent_index());
    unsigned child = 0;
    while (parent.child_index(child) != index) ++child;
    hash = mix(hash, child);
    index = parent.index();
  }
  return static_cast<double>(mix(hash, static_cast<std::uint64_t>(index)) >> 11) * 0x1p-53;
}

// Both sides take their number from the two cells of the coarser side's level.
template <int dim, int spacedim>
double periodic_weight(typename dealii::Triangulation<dim, spacedim>::cell_iterator cell,
                       unsigned face) {
  const double share = std::ldexp(1.0, -cell->level() * (dim - 1));
  const auto &pairs = cell->get_triangulation().get_periodic_face_map();
  const auto pair = pairs.find({cell, face});
  if (pair == pairs.end()) return 0;
  const auto &[other, other_face] = pair->second.first;
  while (cell->level() > other->level()) cell = cell->parent();
  return share * (pseudo_random(*cell, face) - pseudo_random(*other, other_face));
}

template <int dim, int spacedim>
void classify_coarse_faces(const Leaves<dim, spacedim> &leaves, Boundary &boundary) {
  boundary.is_periodic = !leaves.triangulation().get_periodic_face_map().empty();
  boundary.coarse_faces.assign(leaves.tree_count() * 2 * dim, Boundary::inside);
  std::map<dealii::types::boundary_id, std::int32_t> walls;
  for (std::size_t tree = 0; tree < leaves.tree_count(); ++tree) {
    const auto root = leaves.root(tree);
    for (unsigned face = 0; face < 2 * dim; ++face) {
      if (!root.at_boundary(face)) continue;
      const auto next = static_cast<std::int32_t>(walls.size());
      boundary.coarse_faces[tree * 2 * dim + face] =
          boundary.is_periodic && root.has_periodic_neighbor(face)
              ? Boundary::periodic
              : walls.try_emplace(root.face(face)->boundary_id(), next).first->second;
    }
  }
  boundary.wall_count = walls.size();
}

template <int dim, int spacedim>
Boundary boundary_of(const Leaves<dim, spacedim> &leaves) {
  Boundary boundary;
  classify_coarse_faces(leaves, boundary);
  for (std::size_t i = 0; i < leaves.size(); ++i) {
    const octkeep_leaf &leaf = leaves.data()[i];
    const std::uint32_t last = (1U << leaf.level) - 1;
    bool is_inner = true;  // x + 1 wraps round to 0 at the last cell, and is 1 at the first
    for (int d = 0; d < dim; ++d)
      is_inner &= (static_cast<std::uint32_t>(leaf.x[d] + 1) & last) > 1;
    if (is_inner) continue;
    for (unsigned face = 0; face < 2 * dim; ++face) {
      const std::int32_t wall =
          boundary.coarse_faces[static_cast<std::size_t>(leaf.tree) * 2 * dim + face];
      if (static_cast<std::uint32_t>(leaf.x[face / 2]) != face % 2 * last ||
          wall == Boundary::inside)
        continue;
      const double weight =
          wall == Boundary::periodic ? periodic_weight<dim, spacedim>(leaves.iterator(i), face) : 0;
      boundary.faces.push_back({i, face, wall, weight});
    }
  }
  return boundary;
}

// Which of a cell's nodes, in lexicographic order with `n` a side, lie on each face.
inline std::vector<std::vector<unsigned>> face_nodes(unsigned dim, unsigned n) {
  std::vector<std::vector<unsigned>> nodes(2 * dim);
  for (unsigned node = 0; node < (dim == 2 ? n * n : n * n * n); ++node)
    for (unsigned d = 0, rest = node; d < dim; ++d, rest /= n) {
      if (rest % n == 0) nodes[2 * d].push_back(node);
      if (rest % n == n - 1) nodes[2 * d + 1].push_back(node);
    }
  return nodes;
}

}  // namespace octkeep::internal

#endif
