// Tells the plugin the shape of each cell under the host's mapping.
#ifndef OCTKEEP_DEALII_OCTREE_GEOMETRY_HPP
#define OCTKEEP_DEALII_OCTREE_GEOMETRY_HPP

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_nothing.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_cartesian.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/fe/mapping_q1.h>

#include <boost/core/demangle.hpp>
#include <memory>
#include <octkeep/dealii/context.hpp>
#include <octkeep/dealii/octree/leaves.hpp>
#include <octkeep/dealii/octree/trees.hpp>
#include <octkeep/dealii/version.hpp>
#include <typeinfo>
#include <vector>

namespace octkeep::internal {

template <int dim, int spacedim>
class Geometry {
 public:
  using Mapping = dealii::Mapping<dim, spacedim>;
  using Cell = typename Leaves<dim, spacedim>::Cell;

  // A null mapping is the multilinear one.
  Geometry(const Leaves<dim, spacedim> &leaves, const Mapping *mapping, Context &context)
      : leaves(leaves), context(context) {
    if (mapping != nullptr) read_mapping(mapping);
    if (!support_points && follows_from_trees(leaves.triangulation()))
      corners = tree_corners(leaves.triangulation());
  }

  // Collective. The result points into this object and its leaves.
  octkeep_mesh mesh() {
    auto result = sized<octkeep_mesh>();
    result.dimension = dim;
    result.leaves = leaves.data();
    result.leaf_count = leaves.size();
    if (is_same_on_all_ranks(corners, communicator_of(leaves.triangulation())) &&
        !corners.empty()) {
      result.tree_corners = corners.data();
      result.tree_count = corners.size() / (3U << dim);
      return result;
    }
    result.shape_degree = static_cast<std::int32_t>(degree);
    result.shape = shape;
    result.shape_user = this;
    return result;
  }

 private:
  void read_mapping(const Mapping *mapping) {
    using Cartesian = dealii::MappingCartesian<dim, spacedim>;
    using MappingQ = dealii::MappingQ<dim, spacedim>;
    if (dynamic_cast<const Cartesian *>(mapping) != nullptr) return;
    const auto *polynomial = dynamic_cast<const MappingQ *>(mapping);
    if (polynomial == nullptr)
      fail(OCTKEEP_ERROR_UNSUPPORTED,
           "the mapping " + boost::core::demangle(typeid(*mapping).name()) +
               " is not supported. Pass a MappingQ, or a MappingQCache initialized from it.");
    degree = polynomial->get_degree();
    follows_mesh = typeid(*mapping) == typeid(MappingQ) ||
                   typeid(*mapping) == typeid(dealii::MappingQ1<dim, spacedim>);
    if (degree > 1 || !follows_mesh)
      support_points = std::make_unique<dealii::FEValues<dim, spacedim>>(
          *mapping, no_element, dealii::QGaussLobatto<dim>(degree + 1),
          dealii::update_quadrature_points);
  }

  static std::int32_t shape(void *user, std::size_t cell, const octkeep_leaf * /*leaf*/,
                            double *points) {
    auto &self = *static_cast<Geometry *>(user);
    return self.context.guard(std::int32_t{0}, [&] { return self.write_shape(cell, points); });
  }

  std::int32_t write_shape(std::size_t i, double *points) {
    const Cell cell = leaves.cell(i);
    if (follows_mesh && (degree == 1 || is_flat(cell))) {
      for (unsigned v = 0; v < (1U << dim); ++v) points = write_point(cell.vertex(v), points);
      return 1;
    }
    support_points->reinit(leaves.iterator(i));
    for (const auto &point : support_points->get_quadrature_points())
      points = write_point(point, points);
    return static_cast<std::int32_t>(degree);
  }

  static bool is_flat(const Cell &cell) {
    constexpr auto flat = dealii::numbers::flat_manifold_id;
    if (cell.manifold_id() != flat) return false;
    for (unsigned face = 0; face < 2 * dim; ++face)
      if (cell.face(face)->manifold_id() != flat) return false;
    if constexpr (dim == 3)
      for (unsigned line = 0; line < 12; ++line)
        if (cell.line(line)->manifold_id() != flat) return false;
    return true;
  }

  const Leaves<dim, spacedim> &leaves;
  Context &context;
  unsigned degree = 1;
  bool follows_mesh = true;     // vertices and manifolds alone decide the shape
  std::vector<double> corners;  // of the trees; empty unless they describe this rank's cells
  dealii::FE_Nothing<dim, spacedim> no_element;
  std::unique_ptr<dealii::FEValues<dim, spacedim>> support_points;
};

}  // namespace octkeep::internal

#endif
