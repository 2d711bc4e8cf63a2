// Asks the host's mapping for the shapes of cells, and stores them. A manifold takes far longer to
// place a cell's points than the plugin takes to move its values, so no shape is asked for twice
// where that can be helped.
#ifndef OCTKEEP_DEALII_OCTREE_SHAPES_HPP
#define OCTKEEP_DEALII_OCTREE_SHAPES_HPP

#include <deal.II/fe/fe_tools.h>

#include <algorithm>
#include <cstdint>
#include <octkeep/dealii/geometry.hpp>
#include <octkeep/dealii/octree/trees.hpp>
#include <utility>
#include <vector>

namespace octkeep::internal {

// A shape is x, y, z for each of a cell's Gauss-Lobatto points, x fastest.
template <int dim>
std::size_t shape_size(unsigned degree) {
  return std::size_t{3} * dealii::Utilities::fixed_power<dim>(degree + 1);
}

// The mapping is a tensor polynomial. It and the leaves must outlive this.
template <int dim, int spacedim>
struct ShapeReader {
  ShapeReader(const Leaves<dim, spacedim> &leaves, const dealii::Mapping<dim, spacedim> &mapping)
      : leaves(leaves),
        mapping(mapping),
        traits(traits_of(mapping)),
        places(dealii::FETools::hierarchic_to_lexicographic_numbering<dim>(traits.degree)) {}

  unsigned degree_of(std::size_t i) const {
    return is_multilinear(leaves.cell(i), traits) ? 1 : traits.degree;
  }

  void write(std::size_t i, unsigned degree, double *shape) const {
    if (degree == 1 && traits.follows_mesh) {
      const auto cell = leaves.cell(i);
      for (unsigned v = 0; v < (1U << dim); ++v) shape = write_point(cell.vertex(v), shape);
      return;
    }
    const auto &polynomial = static_cast<const dealii::MappingQ<dim, spacedim> &>(mapping);
    SupportPoints<dim, spacedim>::visit(polynomial, leaves.iterator(i), [&](const auto &points) {
      for (std::size_t k = 0; k < places.size(); ++k) write_point(points[k], shape + 3 * places[k]);
    });
  }

  const Leaves<dim, spacedim> &leaves;
  const dealii::Mapping<dim, spacedim> &mapping;
  MappingTraits traits;
  std::vector<unsigned> places;  // in a shape, of each of deal.II's support points
};

template <int dim, int spacedim>
std::uint64_t hash_of_manifold_ids(const dealii::CellAccessor<dim, spacedim> &cell) {
  std::uint64_t hash = 0;
  has_manifold(cell, [&](dealii::types::manifold_id id) {
    hash = (hash + id + 1) * 0x9e3779b97f4a7c15U;
    return false;
  });
  return hash;
}

// The shapes of some of a mesh's cells, in the order of its leaves. They outlast the mesh.
struct StoredShapes {
  static constexpr std::int32_t none = -1;
  struct Entry {
    octkeep_leaf leaf;
    unsigned degree;
    std::uint64_t manifolds;
    std::size_t start;  // in `points`
  };

  const Entry &operator[](std::int32_t e) const { return entries[static_cast<std::size_t>(e)]; }

  Buffer<Entry> entries;
  Buffer<double> points;
};

// Stores the cells of at least `least_degree`, and returns each leaf's entry. With `only_owned`,
// the points of other ranks' cells are zero.
template <int dim, int spacedim>
Buffer<std::int32_t> store_shapes(const ShapeReader<dim, spacedim> &reader, unsigned least_degree,
                                  bool only_owned, StoredShapes &stored) {
  const Leaves<dim, spacedim> &leaves = reader.leaves;
  Buffer<std::int32_t> entry_of(leaves.size(), StoredShapes::none);
  stored.entries.reserve(leaves.size());
  std::size_t size = 0;
  for (std::size_t i = 0; i < leaves.size(); ++i) {
    const unsigned degree = reader.degree_of(i);
    if (degree < least_degree) continue;
    entry_of[i] = static_cast<std::int32_t>(stored.entries.size());
    stored.entries.push_back(
        {leaves.data()[i], degree, hash_of_manifold_ids(leaves.cell(i)), size});
    size += shape_size<dim>(degree);
  }
  stored.points.resize(size);
  if (only_owned) std::fill(stored.points.begin(), stored.points.end(), 0);
  for (std::size_t i = 0; i < leaves.size(); ++i)
    if (entry_of[i] != StoredShapes::none && (!only_owned || leaves.is_owned(i)))
      reader.write(i, stored[entry_of[i]].degree, &stored.points[stored[entry_of[i]].start]);
  return entry_of;
}

template <int dim, int spacedim>
bool has_same_vertices(const dealii::CellAccessor<dim, spacedim> &cell, unsigned degree,
                       const double *shape) {
  const unsigned n = degree + 1;
  for (unsigned v = 0; v < (1U << dim); ++v) {
    const double *corner = shape + 3 * degree * ((v & 1) + n * (v >> 1 & 1) + n * n * (v >> 2));
    const dealii::Point<spacedim> &vertex = cell.vertex(v);
    for (unsigned d = 0; d < spacedim; ++d)
      if (vertex[d] != corner[d]) return false;
  }
  return true;
}

// Asks the mapping again for some cells: one for each set of manifold ids in each tree, and a share
// of the others. They differ if a manifold was replaced, or has a state that has changed.
template <int dim, int spacedim>
bool sample_agrees(const ShapeReader<dim, spacedim> &reader, const StoredShapes &stored,
                   const Buffer<std::int32_t> &entry_of) {
  constexpr std::size_t stride = 61;
  std::vector<double> shape(shape_size<dim>(reader.traits.degree));
  std::vector<std::uint64_t> seen;  // in this tree
  std::int32_t tree = -1;
  for (std::size_t i = 0; i < entry_of.size(); ++i) {
    if (entry_of[i] == StoredShapes::none) continue;
    const StoredShapes::Entry &entry = stored[entry_of[i]];
    if (std::exchange(tree, entry.leaf.tree) != entry.leaf.tree) seen.clear();
    if (std::find(seen.begin(), seen.end(), entry.manifolds) == seen.end())
      seen.push_back(entry.manifolds);
    else if (i % stride != 0)
      continue;
    reader.write(i, entry.degree, shape.data());
    if (!std::equal(shape.begin(), shape.end(), &stored.points[entry.start])) return false;
  }
  return true;
}

// The entry of each curved leaf whose shape is still as stored, under a mapping that follows the
// mesh. Empty if the manifolds cannot be trusted to answer as they did.
template <int dim, int spacedim>
Buffer<std::int32_t> find_unchanged(const ShapeReader<dim, spacedim> &reader,
                                    const StoredShapes &stored) {
  const Leaves<dim, spacedim> &leaves = reader.leaves;
  Buffer<std::int32_t> entry_of(leaves.size(), StoredShapes::none);
  auto entry = stored.entries.begin();
  for (std::size_t i = 0; i < leaves.size(); ++i) {
    const octkeep_leaf &leaf = leaves.data()[i];
    while (entry != stored.entries.end() && starts_before(entry->leaf, leaf)) ++entry;
    if (entry == stored.entries.end()) break;
    if (entry->degree > 1 && entry->leaf.level == leaf.level && contains(entry->leaf, leaf) &&
        entry->manifolds == hash_of_manifold_ids(leaves.cell(i)) &&
        has_same_vertices(leaves.cell(i), entry->degree, &stored.points[entry->start]))
      entry_of[i] = static_cast<std::int32_t>(entry - stored.entries.begin());
  }
  if (!sample_agrees(reader, stored, entry_of)) entry_of.clear();
  return entry_of;
}

}  // namespace octkeep::internal

#endif
