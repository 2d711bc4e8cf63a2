// How many points the cells' shapes ask for, where their Jacobians are no polynomials.
#ifndef OCTKEEP_DEALII_GENERAL_AREA_HPP
#define OCTKEEP_DEALII_GENERAL_AREA_HPP

#include <map>
#include <numeric>
#include <octkeep/cxx/area.hpp>
#include <octkeep/dealii/general/cells.hpp>
#include <vector>

namespace octkeep::internal {

// Collective. In each direction; 0 if the rules are exact. The rules are fixed before the new mesh
// is known, so this doubles what the old cells need: the new ones may be twice as large, or be the
// first to bend.
template <int dim, int spacedim>
unsigned points_for_shapes(const Setup<dim, spacedim> &setup,
                           const Discretization<dim, spacedim> &mesh,
                           const Kinds<dim, spacedim> &kinds) {
  if (kinds.are_rules_settled()) return 0;
  const unsigned least = 2 * dim;  // as is exact for a polynomial map of degree 4
  unsigned points = least;
  on_all_ranks(setup.comm(), [&] {
    CellMaps<dim, spacedim> maps(setup);
    std::map<std::pair<bool, unsigned>, Rule> rules;
    std::vector<double> jacobians;
    for (std::size_t i = 0; i < mesh.leaves.size(); ++i) {
      if (!mesh.leaves.is_owned(i)) continue;
      const unsigned fe = mesh.numbering.fe_index(i);
      const ReferenceShape shape = kinds.element(0).bases[fe].shape;
      points = points_for_size(dim, points, [&](unsigned count) {
        Rule &rule = rules[{shape.is_simplex, count}];
        if (rule.points.empty()) rule = product_rule(shape, line_rule(count, {}));
        jacobians.resize(rule.points.size());
        maps.evaluate(mesh.leaves.iterator(i), fe, {count, jacobians.size(), rule.points[0].data()},
                      jacobians.data(), nullptr);
        return std::inner_product(jacobians.begin(), jacobians.end(), rule.weights.begin(), 0.0L);
      });
    }
  });
  points = static_cast<unsigned>(reduce(setup.comm(), MPI_MAX, static_cast<int>(points)));
  if (dim == spacedim && points == least) return 0;
  return std::min(std::max(2 * points, 10U), most_points(dim));
}

}  // namespace octkeep::internal

#endif
