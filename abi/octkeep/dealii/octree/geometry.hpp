// Tells the plugin the shape of each cell under the host's mapping.
#ifndef OCTKEEP_DEALII_OCTREE_GEOMETRY_HPP
#define OCTKEEP_DEALII_OCTREE_GEOMETRY_HPP

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_nothing.h>
#include <deal.II/fe/fe_values.h>

#include <algorithm>
#include <memory>
#include <octkeep/cxx/context.hpp>
#include <octkeep/dealii/geometry.hpp>
#include <octkeep/dealii/octree/trees.hpp>
#include <vector>

namespace octkeep::internal {

template <int dim, int spacedim>
class Geometry {
 public:
  using Mapping = dealii::Mapping<dim, spacedim>;
  using Cell = typename Leaves<dim, spacedim>::Cell;

  // The mapping is a tensor polynomial.
  Geometry(const Leaves<dim, spacedim> &leaves, const Mapping &mapping, Context &context)
      : leaves(leaves), context(context), traits(traits_of(mapping)) {
    if (degree > 1 || !traits.follows_mesh)
      support_points = std::make_unique<dealii::FEValues<dim, spacedim>>(
          mapping, no_element, dealii::QGaussLobatto<dim>(degree + 1),
          dealii::update_quadrature_points);
    else if (follows_from_trees(leaves.triangulation()))
      corners = tree_corners(leaves);
  }

  // Collective; call it before mesh(). With `is_kept`, mesh() stays valid when the mesh changes.
  void complete(bool is_kept) {
    const Communicators &comms = context.communicators();
    // Ranks disagree when a host has moved only the vertices near its own cells.
    if (!is_same_on_all_ranks(comms.host, corners)) corners.clear();
    // Such a mapping may read a vector that has no values far from the rank's own cells.
    const bool is_known_to_owners = leaves.kind() == MeshKind::shared && !traits.follows_mesh;
    if (!corners.empty() || !(is_kept || is_known_to_owners)) return;
    on_all_ranks(comms.host, [&] {
      stored_shapes.assign(leaves.size() * shape_size(), 0);
      stored_degrees.assign(leaves.size(), static_cast<std::int32_t>(degree));
      for (std::size_t i = 0; i < leaves.size(); ++i)
        if (!is_known_to_owners || leaves.is_owned(i))
          stored_degrees[i] = write_shape(i, &stored_shapes[i * shape_size()]);
    });
    if (is_known_to_owners)
      merge_over_ranks(comms.host, stored_shapes.data(), stored_shapes.size());
  }

  // Whether children tile their parents, so that adaptation leaves the domain as it is.
  bool is_straight() const { return !corners.empty(); }

  // The result points into this object and its leaves.
  octkeep_mesh mesh() {
    auto result = sized<octkeep_mesh>();
    result.dimension = dim;
    result.leaves = leaves.data();
    result.leaf_count = leaves.size();
    if (is_straight()) {
      result.tree_corners = corners.data();
      result.tree_count = corners.size() / (3U << dim);
      return result;
    }
    result.shape_degree = static_cast<std::int32_t>(degree);
    result.shape = stored_degrees.empty() ? shape : stored_shape;
    result.shape_user = this;
    return result;
  }

 private:
  static std::int32_t shape(void *user, std::size_t cell, const octkeep_leaf * /*leaf*/,
                            double *points) {
    auto &self = *static_cast<Geometry *>(user);
    return self.context.guard(std::int32_t{0}, [&] { return self.write_shape(cell, points); });
  }

  std::int32_t write_shape(std::size_t i, double *points) {
    const Cell cell = leaves.cell(i);
    if (is_multilinear(cell, traits)) {
      for (unsigned v = 0; v < (1U << dim); ++v) points = write_point(cell.vertex(v), points);
      return 1;
    }
    support_points->reinit(leaves.iterator(i));
    for (const auto &point : support_points->get_quadrature_points())
      points = write_point(point, points);
    return static_cast<std::int32_t>(degree);
  }

  std::size_t shape_size() const { return 3 * dealii::Utilities::fixed_power<dim>(degree + 1); }

  static std::int32_t stored_shape(void *user, std::size_t cell, const octkeep_leaf * /*leaf*/,
                                   double *points) {
    const auto &self = *static_cast<const Geometry *>(user);
    const std::int32_t degree = self.stored_degrees[cell];
    std::copy_n(&self.stored_shapes[cell * self.shape_size()],
                3 * dealii::Utilities::fixed_power<dim>(degree + 1), points);
    return degree;
  }

  const Leaves<dim, spacedim> &leaves;
  Context &context;
  MappingTraits traits;
  unsigned degree = traits.degree;
  std::vector<double> corners;  // of the trees; empty unless they describe the cells
  Buffer<double> stored_shapes;
  Buffer<std::int32_t> stored_degrees;
  dealii::FE_Nothing<dim, spacedim> no_element;
  std::unique_ptr<dealii::FEValues<dim, spacedim>> support_points;
};

}  // namespace octkeep::internal

#endif
