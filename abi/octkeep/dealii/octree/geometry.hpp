// Tells the plugin the shape of each cell under the host's mapping.
#ifndef OCTKEEP_DEALII_OCTREE_GEOMETRY_HPP
#define OCTKEEP_DEALII_OCTREE_GEOMETRY_HPP

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_nothing.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_cartesian.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/fe/mapping_q1.h>
#include <deal.II/grid/manifold.h>

#include <algorithm>
#include <memory>
#include <octkeep/cxx/context.hpp>
#include <octkeep/dealii/octree/leaves.hpp>
#include <octkeep/dealii/octree/trees.hpp>
#include <typeinfo>
#include <vector>

namespace octkeep::internal {

template <int dim, int spacedim>
bool is_polynomial(const dealii::Mapping<dim, spacedim> &mapping) {
  return dynamic_cast<const dealii::MappingCartesian<dim, spacedim> *>(&mapping) != nullptr ||
         dynamic_cast<const dealii::MappingQ<dim, spacedim> *>(&mapping) != nullptr;
}

// Whether the condition holds for the manifold id of the cell, or of one of its faces or lines.
template <int dim, int spacedim, class Condition>
bool has_manifold(const dealii::CellAccessor<dim, spacedim> &cell, const Condition &condition) {
  if (condition(cell.manifold_id())) return true;
  for (unsigned face = 0; face < 2 * dim; ++face)
    if (condition(cell.face(face)->manifold_id())) return true;
  if constexpr (dim == 3)
    for (unsigned line = 0; line < 12; ++line)
      if (condition(cell.line(line)->manifold_id())) return true;
  return false;
}

// Every rank has all coarse cells, whose manifolds the others inherit.
template <int dim, int spacedim>
bool has_curved_manifold(const Leaves<dim, spacedim> &leaves) {
  const auto is_curved = [&](dealii::types::manifold_id id) {
    if (id == dealii::numbers::flat_manifold_id) return false;
    const auto &manifold = leaves.triangulation().get_manifold(id);
    return typeid(manifold) != typeid(dealii::FlatManifold<dim, spacedim>);
  };
  for (std::size_t tree = 0; tree < leaves.tree_count(); ++tree)
    if (has_manifold(leaves.root(tree), is_curved)) return true;
  return false;
}

template <int dim, int spacedim>
class Geometry {
 public:
  using Mapping = dealii::Mapping<dim, spacedim>;
  using Cell = typename Leaves<dim, spacedim>::Cell;

  // The mapping is_polynomial(), or is null for the multilinear one.
  Geometry(const Leaves<dim, spacedim> &leaves, const Mapping *mapping, Context &context)
      : leaves(leaves), context(context) {
    read_mapping(mapping);
    if (!support_points && follows_from_trees(leaves.triangulation()))
      corners = tree_corners(leaves);
  }

  // Collective; call it before mesh(). With `is_kept`, mesh() stays valid when the mesh changes.
  void complete(bool is_kept) {
    const Communicators &comms = context.communicators();
    // Ranks disagree when a host has moved only the vertices near its own cells.
    if (!is_same_on_all_ranks(comms.host, corners)) corners.clear();
    // Such a mapping may read a vector that has no values far from the rank's own cells.
    const bool is_known_to_owners = leaves.kind() == MeshKind::shared && !follows_mesh;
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
  void read_mapping(const Mapping *mapping) {
    using MappingQ = dealii::MappingQ<dim, spacedim>;
    const auto *polynomial = dynamic_cast<const MappingQ *>(mapping);
    if (polynomial == nullptr) return;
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
    return !has_manifold(cell, [](auto id) { return id != dealii::numbers::flat_manifold_id; });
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
  unsigned degree = 1;
  bool follows_mesh = true;     // vertices and manifolds alone decide the shape
  std::vector<double> corners;  // of the trees; empty unless they describe the cells
  Buffer<double> stored_shapes;
  Buffer<std::int32_t> stored_degrees;
  dealii::FE_Nothing<dim, spacedim> no_element;
  std::unique_ptr<dealii::FEValues<dim, spacedim>> support_points;
};

}  // namespace octkeep::internal

#endif
