// Asks the host's mapping for the shapes of cells, and stores them.
#ifndef OCTKEEP_DEALII_OCTREE_SHAPES_HPP
#define OCTKEEP_DEALII_OCTREE_SHAPES_HPP

#include <deal.II/fe/fe_tools.h>

#include <algorithm>
#include <cstdint>
#include <octkeep/dealii/octree/trees.hpp>
#include <octkeep/dealii/unchanged.hpp>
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

// The shapes of some of a mesh's cells. They outlast the mesh.
struct StoredShapes {
  struct Entry {
    unsigned degree;
    std::size_t start;  // in `points`
  };

  const Entry &operator[](std::int32_t e) const { return entries[static_cast<std::size_t>(e)]; }

  Buffer<Entry> entries;
  Buffer<double> points;
  Buffer<Fingerprint> reusable;
};

// Stores the cells of at least `least_degree`, and returns each leaf's entry. With `only_owned`,
// the points of other ranks' cells are zero.
template <int dim, int spacedim>
Buffer<std::int32_t> store_shapes(const ShapeReader<dim, spacedim> &reader, unsigned least_degree,
                                  bool only_owned, StoredShapes &stored) {
  const Leaves<dim, spacedim> &leaves = reader.leaves;
  Buffer<std::int32_t> entry_of(leaves.size(), not_stored);
  std::size_t size = 0;
  for (std::size_t i = 0; i < leaves.size(); ++i) {
    const unsigned degree = reader.degree_of(i);
    if (degree < least_degree) continue;
    if (degree > 1 && reader.traits.follows_mesh)
      stored.reusable.push_back(fingerprint_of(leaves, i, 0, stored.entries.size()));
    entry_of[i] = static_cast<std::int32_t>(stored.entries.size());
    stored.entries.push_back({degree, size});
    size += shape_size<dim>(degree);
  }
  stored.points.resize(size);
  if (only_owned) std::fill(stored.points.begin(), stored.points.end(), 0);
  for (std::size_t i = 0; i < leaves.size(); ++i)
    if (entry_of[i] != not_stored && (!only_owned || leaves.is_owned(i)))
      reader.write(i, stored[entry_of[i]].degree, &stored.points[stored[entry_of[i]].start]);
  return entry_of;
}

// Each leaf's entry among the shapes of the old mesh.
template <int dim, int spacedim>
Buffer<std::int32_t> find_stored(const ShapeReader<dim, spacedim> &reader,
                                 const StoredShapes &old) {
  std::vector<double> shape(shape_size<dim>(reader.traits.degree));
  const auto agrees = [&](std::size_t i, std::size_t entry) {
    reader.write(i, reader.traits.degree, shape.data());
    return std::equal(shape.begin(), shape.end(), &old.points[old.entries[entry].start]);
  };
  const auto one_kind = [](std::size_t /*i*/) { return 0; };
  return find_unchanged(reader.leaves, old.reusable, one_kind, agrees);
}

}  // namespace octkeep::internal

#endif
