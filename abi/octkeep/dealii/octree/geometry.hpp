// Tells the plugin the shape of each cell under the host's mapping.
#ifndef OCTKEEP_DEALII_OCTREE_GEOMETRY_HPP
#define OCTKEEP_DEALII_OCTREE_GEOMETRY_HPP

#include <algorithm>
#include <memory>
#include <octkeep/cxx/context.hpp>
#include <octkeep/dealii/octree/shapes.hpp>
#include <vector>

namespace octkeep::internal {

// Call read_old() or read_new() before mesh(). Both are collective.
template <int dim, int spacedim>
class Geometry {
 public:
  // The mapping is a tensor polynomial.
  Geometry(const Leaves<dim, spacedim> &leaves, const dealii::Mapping<dim, spacedim> &mapping,
           Context &context)
      : leaves(leaves), context(context), reader(leaves, mapping) {
    if (reader.traits.degree == 1 && reader.traits.follows_mesh &&
        follows_from_trees(leaves.triangulation()))
      corners = tree_corners(leaves);
  }

  // With `is_kept`, mesh() stays valid when the mesh changes. Returns the shapes that the new mesh
  // may use again, or null.
  std::shared_ptr<const StoredShapes> read_old(bool is_kept) {
    if (agree_on_corners()) return nullptr;
    const bool is_reusable = reader.traits.follows_mesh && reader.traits.degree > 1;
    if (is_kept || is_known_to_owners())
      store(1);
    else if (is_reusable)
      store(2);
    return is_reusable ? stored : nullptr;
  }

  void read_new(std::shared_ptr<const StoredShapes> old_shapes) {
    if (agree_on_corners()) return;
    if (is_known_to_owners()) return store(1);
    stored = std::move(old_shapes);
    if (stored) on_all_ranks(comm(), [&] { entry_of = find_stored(reader, *stored); });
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
    result.shape_degree = static_cast<std::int32_t>(reader.traits.degree);
    result.shape = shape;
    result.shape_user = this;
    return result;
  }

 private:
  MPI_Comm comm() const { return context.communicators().host; }

  // Ranks disagree when a host has moved only the vertices near its own cells.
  bool agree_on_corners() {
    if (!is_same_on_all_ranks(comm(), corners)) corners.clear();
    return is_straight();
  }

  // Such a mapping may read a vector that has no values far from the rank's own cells.
  bool is_known_to_owners() const {
    return leaves.kind() == MeshKind::shared && !reader.traits.follows_mesh;
  }

  void store(unsigned least_degree) {
    std::shared_ptr<StoredShapes> shapes;
    on_all_ranks(comm(), [&] {
      shapes = std::make_shared<StoredShapes>();
      entry_of = store_shapes(reader, least_degree, is_known_to_owners(), *shapes);
    });
    if (is_known_to_owners())
      merge_over_ranks(comm(), shapes->points.data(), shapes->points.size());
    stored = std::move(shapes);
  }

  static std::int32_t shape(void *user, std::size_t cell, const octkeep_leaf * /*leaf*/,
                            double *points) {
    auto &self = *static_cast<Geometry *>(user);
    return static_cast<std::int32_t>(
        self.context.guard(0U, [&] { return self.write_shape(cell, points); }));
  }

  // Returns the shape's degree.
  unsigned write_shape(std::size_t i, double *points) const {
    if (entry_of.empty() || entry_of[i] == not_stored) {
      const unsigned degree = reader.degree_of(i);
      reader.write(i, degree, points);
      return degree;
    }
    const StoredShapes::Entry &entry = (*stored)[entry_of[i]];
    std::copy_n(&stored->points[entry.start], shape_size<dim>(entry.degree), points);
    return entry.degree;
  }

  const Leaves<dim, spacedim> &leaves;
  Context &context;
  ShapeReader<dim, spacedim> reader;
  std::vector<double> corners;  // of the trees; empty unless they describe the cells
  std::shared_ptr<const StoredShapes> stored;
  Buffer<std::int32_t> entry_of;  // each leaf, in `stored`; empty if there is none
};

}  // namespace octkeep::internal

#endif
