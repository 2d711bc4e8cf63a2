// The cells that a rank gives the plugin, tree after tree and in Morton order: its own cells of a
// distributed mesh, or all cells of any other. On each level, a leaf's coordinates hold the bits of
// a child's number, which give its position only among isotropic quadrilaterals or hexahedra.
#ifndef OCTKEEP_DEALII_LEAVES_HPP
#define OCTKEEP_DEALII_LEAVES_HPP

#include <deal.II/distributed/tria.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>
#include <octkeep/octkeep.h>

#include <cstdint>
#include <numeric>
#include <octkeep/cxx/buffer.hpp>
#include <octkeep/dealii/context.hpp>
#include <string>
#include <vector>

namespace octkeep::internal {

inline bool contains(const octkeep_leaf &whole, const octkeep_leaf &part) {
  const int shift = part.level - whole.level;
  return whole.tree == part.tree && shift >= 0 && part.x[0] >> shift == whole.x[0] &&
         part.x[1] >> shift == whole.x[1] && part.x[2] >> shift == whole.x[2];
}

// Whether a's first corner comes before b's in Morton order.
inline bool starts_before(const octkeep_leaf &a, const octkeep_leaf &b) {
  if (a.tree != b.tree) return a.tree < b.tree;
  bool is_before = false;
  std::uint32_t highest = 0;  // the differing bits of the direction that decides so far
  for (unsigned d = 0; d < 3; ++d) {
    const auto x = static_cast<std::uint32_t>(a.x[d]) << (OCTKEEP_MAX_LEVEL - a.level);
    const auto y = static_cast<std::uint32_t>(b.x[d]) << (OCTKEEP_MAX_LEVEL - b.level);
    const std::uint32_t bits = x ^ y;
    if (bits < highest && bits < (bits ^ highest)) continue;
    highest = bits;
    is_before = x < y;
  }
  return is_before;
}

template <int dim, int spacedim>
class Leaves {
 public:
  using Triangulation = dealii::Triangulation<dim, spacedim>;
  using Cell = dealii::CellAccessor<dim, spacedim>;

  explicit Leaves(const Triangulation &tria)
      : tria(tria), mesh_kind(kind_of(tria)), rank(tria.locally_owned_subdomain()) {
    if (tria.n_levels() > OCTKEEP_MAX_LEVEL + 1)
      fail(OCTKEEP_ERROR_UNSUPPORTED, "the mesh has cells on level " +
                                          std::to_string(tria.n_levels() - 1) + ". The limit is " +
                                          std::to_string(OCTKEEP_MAX_LEVEL) + ".");
    list_roots();
    if (is_partitioned(mesh_kind)) {
      const auto &part =
          static_cast<const dealii::parallel::TriangulationBase<dim, spacedim> &>(tria);
      leaves.resize(part.n_locally_owned_active_cells());
      neighbours.assign(part.ghost_owners().begin(), part.ghost_owners().end());
    } else {
      leaves.resize(tria.n_active_cells());
    }
    indices.resize(leaves.size());
    std::size_t next = 0;
    for (std::size_t tree = 0; tree < roots.size(); ++tree)
      next = visit(root(tree), static_cast<std::int32_t>(tree), 0, 0, 0, next);
  }

  const Triangulation &triangulation() const { return tria; }
  MeshKind kind() const { return mesh_kind; }
  const std::vector<unsigned> &ghost_owners() const { return neighbours; }
  std::size_t tree_count() const { return roots.size(); }
  Cell root(std::size_t tree) const { return Cell(&tria, 0, roots[tree]); }

  // On a shared mesh, the host may have its data for a cell on the owner alone.
  bool is_owned(std::size_t i) const {
    return mesh_kind != MeshKind::shared || cell(i).subdomain_id() == rank;
  }

  std::size_t size() const { return leaves.size(); }
  const octkeep_leaf *data() const { return leaves.data(); }
  Cell cell(std::size_t i) const { return Cell(&tria, leaves[i].level, indices[i]); }
  typename Triangulation::cell_iterator iterator(std::size_t i) const {
    return {&tria, leaves[i].level, indices[i]};
  }

 private:
  void list_roots() {
    roots.resize(tria.n_cells(0));
    std::iota(roots.begin(), roots.end(), 0);
    if constexpr (dim > 1)
      if (mesh_kind == MeshKind::distributed) {
        using Forest = dealii::parallel::distributed::Triangulation<dim, spacedim>;
        const auto &order =
            static_cast<const Forest &>(tria).get_p4est_tree_to_coarse_cell_permutation();
        roots.assign(order.begin(), order.end());
      }
  }

  // Stores the leaves within a cell from position `next` on, and returns the position after them.
  // Inlined, so that only a cell with children costs a call.
  DEAL_II_ALWAYS_INLINE std::size_t visit(const Cell &cell, std::int32_t tree, std::int32_t x,
                                          std::int32_t y, std::int32_t z, std::size_t next) {
    if (cell.has_children())
      return visit_children(cell.level(), cell.index(), tree, 2 * x, 2 * y, 2 * z, next);
    if (is_partitioned(mesh_kind) && cell.subdomain_id() != rank) return next;
    leaves[next] = {tree, cell.level(), {x, y, z}};
    indices[next] = cell.index();
    return next + 1;
  }

  // deal.II numbers children as p4est does, x fastest.
  std::size_t visit_children(int level, int index, std::int32_t tree, std::int32_t x,
                             std::int32_t y, std::int32_t z, std::size_t next) {
    const Cell parent(&tria, level, index);
    const auto count = static_cast<int>(parent.n_children());
#pragma GCC unroll 8
    for (int c = 0; c < (1 << dim); ++c) {
      if (c == count) break;
      const Cell child(&tria, level + 1, parent.child_index(static_cast<unsigned>(c)));
      next = visit(child, tree, x + (c & 1), y + (c >> 1 & 1), z + (c >> 2), next);
    }
    return next;
  }

  const Triangulation &tria;
  MeshKind mesh_kind;
  dealii::types::subdomain_id rank;
  std::vector<unsigned> neighbours;
  std::vector<int> roots;  // deal.II's index of each tree's coarse cell
  Buffer<octkeep_leaf> leaves;
  Buffer<int> indices;  // deal.II's index of each leaf within its level
};

}  // namespace octkeep::internal

#endif
