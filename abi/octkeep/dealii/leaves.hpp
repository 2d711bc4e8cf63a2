// A rank's own cells as the plugin wants them: tree after tree, in Morton order.
#ifndef OCTKEEP_DEALII_LEAVES_HPP
#define OCTKEEP_DEALII_LEAVES_HPP

#include <deal.II/distributed/tria.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>
#include <octkeep/octkeep.h>

#include <cstdint>
#include <vector>

namespace octkeep::internal {

template <int dim, int spacedim>
class Leaves {
 public:
  using Triangulation = dealii::parallel::distributed::Triangulation<dim, spacedim>;
  using Cell = dealii::CellAccessor<dim, spacedim>;

  explicit Leaves(const Triangulation &tria) : tria(tria), rank(tria.locally_owned_subdomain()) {
    leaves.reserve(tria.n_locally_owned_active_cells());
    indices.reserve(tria.n_locally_owned_active_cells());
    const auto &roots = tria.get_p4est_tree_to_coarse_cell_permutation();
    for (std::size_t tree = 0; tree < roots.size(); ++tree)
      visit({static_cast<std::int32_t>(tree), 0, {0, 0, 0}}, static_cast<int>(roots[tree]));
  }

  const Triangulation &triangulation() const { return tria; }
  std::size_t size() const { return leaves.size(); }
  const octkeep_leaf *data() const { return leaves.data(); }
  Cell cell(std::size_t i) const { return Cell(&tria, leaves[i].level, indices[i]); }
  typename Triangulation::cell_iterator iterator(std::size_t i) const {
    return {&tria, leaves[i].level, indices[i]};
  }

 private:
  void visit(const octkeep_leaf &leaf, int index) {
    const Cell cell(&tria, leaf.level, index);
    if (cell.has_children()) {
      visit_children(leaf, cell);
    } else if (cell.subdomain_id() == rank) {
      leaves.push_back(leaf);
      indices.push_back(index);
    }
  }

  // deal.II numbers children as p4est does, x fastest.
  void visit_children(const octkeep_leaf &parent, const Cell &cell) {
    for (int child = 0; child < (1 << dim); ++child) {
      octkeep_leaf leaf = {parent.tree, parent.level + 1, {0, 0, 0}};
      for (int d = 0; d < dim; ++d) leaf.x[d] = 2 * parent.x[d] + ((child >> d) & 1);
      visit(leaf, cell.child_index(static_cast<unsigned>(child)));
    }
  }

  const Triangulation &tria;
  dealii::types::subdomain_id rank;
  std::vector<octkeep_leaf> leaves;
  std::vector<int> indices;  // deal.II's index of each leaf within its level
};

}  // namespace octkeep::internal

#endif
