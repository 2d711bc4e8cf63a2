// A rank's own cells as the plugin wants them: tree after tree, in Morton order.
#ifndef OCTKEEP_DEALII_OCTREE_LEAVES_HPP
#define OCTKEEP_DEALII_OCTREE_LEAVES_HPP

#include <deal.II/distributed/tria.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>
#include <octkeep/octkeep.h>

#include <cstdint>
#include <octkeep/dealii/buffer.hpp>

namespace octkeep::internal {

template <int dim, int spacedim>
class Leaves {
 public:
  using Triangulation = dealii::parallel::distributed::Triangulation<dim, spacedim>;
  using Cell = dealii::CellAccessor<dim, spacedim>;

  explicit Leaves(const Triangulation &tria)
      : tria(tria),
        rank(tria.locally_owned_subdomain()),
        leaves(tria.n_locally_owned_active_cells()),
        indices(leaves.size()) {
    const auto &roots = tria.get_p4est_tree_to_coarse_cell_permutation();
    std::size_t next = 0;
    for (std::size_t tree = 0; tree < roots.size(); ++tree)
      next = visit(Cell(&tria, 0, static_cast<int>(roots[tree])), static_cast<std::int32_t>(tree),
                   0, 0, 0, next);
  }

  const Triangulation &triangulation() const { return tria; }
  std::size_t size() const { return leaves.size(); }
  const octkeep_leaf *data() const { return leaves.data(); }
  Cell cell(std::size_t i) const { return Cell(&tria, leaves[i].level, indices[i]); }
  typename Triangulation::cell_iterator iterator(std::size_t i) const {
    return {&tria, leaves[i].level, indices[i]};
  }

 private:
  // Stores the leaves within a cell from position `next` on, and returns the position after them.
  // Inlined, so that only a cell with children costs a call.
  DEAL_II_ALWAYS_INLINE std::size_t visit(const Cell &cell, std::int32_t tree, std::int32_t x,
                                          std::int32_t y, std::int32_t z, std::size_t next) {
    if (cell.has_children())
      return visit_children(cell.level(), cell.index(), tree, 2 * x, 2 * y, 2 * z, next);
    if (cell.subdomain_id() != rank) return next;
    leaves[next] = {tree, cell.level(), {x, y, z}};
    indices[next] = cell.index();
    return next + 1;
  }

  // deal.II numbers children as p4est does, x fastest.
  std::size_t visit_children(int level, int index, std::int32_t tree, std::int32_t x,
                             std::int32_t y, std::int32_t z, std::size_t next) {
    const Cell parent(&tria, level, index);
#pragma GCC unroll 8
    for (int c = 0; c < (1 << dim); ++c) {
      const Cell child(&tria, level + 1, parent.child_index(static_cast<unsigned>(c)));
      next = visit(child, tree, x + (c & 1), y + (c >> 1 & 1), z + (c >> 2), next);
    }
    return next;
  }

  const Triangulation &tria;
  dealii::types::subdomain_id rank;
  Buffer<octkeep_leaf> leaves;
  Buffer<int> indices;  // deal.II's index of each leaf within its level
};

}  // namespace octkeep::internal

#endif
