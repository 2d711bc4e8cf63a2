// A rank's cells as plain arrays, which outlast the mesh: their kinds, places and geometry.
#ifndef OCTKEEP_DEALII_GENERAL_CELLS_HPP
#define OCTKEEP_DEALII_GENERAL_CELLS_HPP

#include <deal.II/base/derivative_form.h>
#include <deal.II/fe/fe_nothing.h>
#include <deal.II/fe/fe_values.h>

#include <limits>
#include <map>
#include <memory>
#include <octkeep/dealii/general/kinds.hpp>
#include <octkeep/dealii/general/placements.hpp>
#include <octkeep/dealii/unchanged.hpp>
#include <utility>

namespace octkeep::internal {

struct Cells {
  std::size_t size() const { return leaves.size(); }

  Buffer<octkeep_leaf> leaves;
  Buffer<std::int32_t> kinds;
  Buffer<std::int32_t> placements;  // in the parent; -1 for a coarse cell
  Buffer<double> jacobians;         // 0 for a curved cell
  Buffer<double> samples;           // Kinds::sample_size() numbers for each cell in turn
};

// Where each cell's entries start in an array that has size_of(kind) for each, and their total.
template <class SizeOf>
Buffer<std::size_t> starts_of(const Cells &cells, const SizeOf &size_of) {
  Buffer<std::size_t> starts(cells.kinds.size() + 1);
  starts[0] = 0;
  for (std::size_t i = 0; i < cells.kinds.size(); ++i)
    starts[i + 1] = starts[i] + size_of(cells.kinds[i]);
  return starts;
}

inline Buffer<std::size_t> dof_starts(const Cells &cells, const Element &element) {
  return starts_of(cells,
                   [&](std::int32_t kind) { return element.bases[fe_index_of(kind)].size(); });
}

template <int dim, int spacedim>
Buffer<std::size_t> sample_starts(const Cells &cells, Kinds<dim, spacedim> &kinds) {
  return starts_of(cells, [&](std::int32_t kind) { return kinds.sample_size(kind); });
}

// Of the multilinear map onto the cell's vertices, or 0 unless that is affine to round-off.
template <int dim, int spacedim>
double constant_jacobian(const dealii::CellAccessor<dim, spacedim> &cell, bool is_simplex) {
  std::array<dealii::Point<spacedim>, (1U << dim)> vertices;
  for (unsigned v = 0; v < (is_simplex ? dim + 1 : 1U << dim); ++v) vertices[v] = cell.vertex(v);
  constexpr double epsilon = 8 * std::numeric_limits<double>::epsilon();
  const double limit =
      epsilon * epsilon * (vertices.front().norm_square() + vertices.back().norm_square());
  dealii::DerivativeForm<1, dim, spacedim> jacobian;
  for (unsigned d = 0; d < dim; ++d) {
    const dealii::Tensor<1, spacedim> first = vertices[is_simplex ? d + 1 : 1U << d] - vertices[0];
    dealii::Tensor<1, spacedim> axis = first;
    for (unsigned v = 1; v < (1U << dim) && !is_simplex; ++v) {
      if ((v >> d & 1) != 0) continue;
      const dealii::Tensor<1, spacedim> deviation = vertices[v + (1U << d)] - vertices[v] - first;
      if (deviation.norm_square() > limit) return 0;
      axis += deviation / double{1U << (dim - 1)};
    }
    for (unsigned k = 0; k < spacedim; ++k) jacobian[k][d] = axis[k];
  }
  return std::abs(jacobian.determinant());
}

// Asks the host's mappings for the geometry of a cell of the present mesh.
template <int dim, int spacedim>
class CellMaps {
 public:
  explicit CellMaps(const Setup<dim, spacedim> &setup) : setup(setup) {}

  void evaluate(const typename dealii::Triangulation<dim, spacedim>::cell_iterator &cell,
                unsigned fe_index, const octkeep_points &points, double *jacobians,
                double *positions) {
    std::unique_ptr<Tables> &known =
        tables[{fe_index, 2 * points.id + (positions != nullptr ? 1 : 0)}];
    if (!known) known = make_tables(fe_index, points, positions != nullptr);
    known->values.reinit(cell);
    for (unsigned q = 0; q < points.count; ++q) {
      jacobians[q] = std::abs(known->values.JxW(q));
      for (unsigned d = 0; d < 3 && positions != nullptr; ++d)
        positions[3 * q + d] = d < spacedim ? known->values.quadrature_point(q)[d] : 0;
    }
  }

 private:
  struct Tables {
    Tables(const dealii::Mapping<dim, spacedim> &mapping,
           const dealii::FiniteElement<dim, spacedim> &like, const dealii::Quadrature<dim> &rule,
           dealii::UpdateFlags flags)
        : no_element(like.reference_cell()), values(mapping, no_element, rule, flags) {}

    dealii::FE_Nothing<dim, spacedim> no_element;
    dealii::FEValues<dim, spacedim> values;
  };

  std::unique_ptr<Tables> make_tables(unsigned fe_index, const octkeep_points &given,
                                      bool with_positions) const {
    std::vector<dealii::Point<dim>> points(given.count);
    for (std::size_t q = 0; q < given.count; ++q)
      for (unsigned d = 0; d < dim; ++d) points[q][d] = given.points[3 * q + d];
    const auto &fe = setup.dofs.get_fe_collection()[fe_index];
    return std::make_unique<Tables>(
        mapping_for(setup.mappings, fe_index, fe), fe,
        dealii::Quadrature<dim>(points, std::vector<double>(points.size(), 1)),
        dealii::update_JxW_values |
            (with_positions ? dealii::update_quadrature_points : dealii::update_default));
  }

  Setup<dim, spacedim> setup;
  std::map<std::pair<unsigned, std::size_t>, std::unique_ptr<Tables>> tables;
};

// All but the samples.
template <int dim, int spacedim>
Cells list_cells(const Discretization<dim, spacedim> &mesh, const Kinds<dim, spacedim> &kinds,
                 Placements<dim> &placements) {
  const std::size_t count = mesh.leaves.size();
  Cells cells;
  cells.leaves.assign(mesh.leaves.data(), mesh.leaves.data() + count);
  cells.kinds.resize(count);
  cells.placements.resize(count);
  cells.jacobians.resize(count);
  for (std::size_t i = 0; i < count; ++i) {
    const auto cell = mesh.leaves.cell(i);
    const unsigned fe = mesh.numbering.fe_index(i);
    const bool is_simplex = kinds.element(0).bases[fe].shape.is_simplex;
    cells.jacobians[i] =
        is_multilinear(cell, kinds.mapping(fe)) ? constant_jacobian(cell, is_simplex) : 0;
    cells.kinds[i] = kind_for(fe, cells.jacobians[i] == 0);
    cells.placements[i] = cell.level() == 0 ? -1 : placements.in_ancestor(cell, cell.level() - 1);
  }
  return cells;
}

// Of the cells whose samples may serve the next mesh too.
template <int dim, int spacedim>
Buffer<Fingerprint> reusable_cells(const Leaves<dim, spacedim> &leaves, const Cells &cells,
                                   const Kinds<dim, spacedim> &kinds) {
  Buffer<Fingerprint> prints;
  for (std::size_t i = 0; i < cells.size(); ++i) {
    const MappingTraits &mapping = kinds.mapping(fe_index_of(cells.kinds[i]));
    if (is_curved(cells.kinds[i]) && mapping.follows_mesh && mapping.degree > 1)
      prints.push_back(fingerprint_of(leaves, i, cells.kinds[i], i));
  }
  return prints;
}

// Fills the samples of the cells that this rank owns, from the `reusable` old ones where it can.
template <int dim, int spacedim>
void sample_cells(const Setup<dim, spacedim> &setup, const Leaves<dim, spacedim> &leaves,
                  Kinds<dim, spacedim> &kinds, const Cells &old,
                  const Buffer<Fingerprint> &reusable, Cells &cells) {
  const Buffer<std::size_t> starts = sample_starts(cells, kinds);
  cells.samples.assign(starts.back(), 0);
  if (cells.samples.empty()) return;
  CellMaps<dim, spacedim> maps(setup);
  const auto sample = [&](std::size_t i, double *to) {
    const std::vector<Coordinates> &points = kinds.rule(cells.kinds[i]).points;
    maps.evaluate(leaves.iterator(i), fe_index_of(cells.kinds[i]),
                  {static_cast<std::size_t>(cells.kinds[i]), points.size(), points[0].data()}, to,
                  kinds.needs_positions() ? to + points.size() : nullptr);
  };
  const Buffer<std::size_t> old_starts = sample_starts(old, kinds);
  const auto agrees = [&](std::size_t i, std::size_t o) {
    std::vector<double> fresh(starts[i + 1] - starts[i]);
    sample(i, fresh.data());
    return std::equal(fresh.begin(), fresh.end(), &old.samples[old_starts[o]]);
  };
  const auto kind_of_cell = [&](std::size_t i) { return cells.kinds[i]; };
  const Buffer<std::int32_t> stored_at = find_unchanged(leaves, reusable, kind_of_cell, agrees);
  for (std::size_t i = 0; i < cells.size(); ++i) {
    if (starts[i] == starts[i + 1] || !leaves.is_owned(i)) continue;
    if (stored_at[i] == not_stored)
      sample(i, &cells.samples[starts[i]]);
    else
      std::copy_n(&old.samples[old_starts[static_cast<std::size_t>(stored_at[i])]],
                  starts[i + 1] - starts[i], &cells.samples[starts[i]]);
  }
}

// Collective. On a shared mesh each rank samples its own cells, since the mapping may read a vector
// that has no values far from those.
template <int dim, int spacedim>
Cells read_cells(const Setup<dim, spacedim> &setup, const Discretization<dim, spacedim> &mesh,
                 Kinds<dim, spacedim> &kinds, Placements<dim> &placements, const Cells &old = {},
                 const Buffer<Fingerprint> &reusable = {}) {
  Cells cells;
  on_all_ranks(setup.comm(), [&] {
    cells = list_cells(mesh, kinds, placements);
    sample_cells(setup, mesh.leaves, kinds, old, reusable, cells);
  });
  if (!mesh.shared_part) return cells;
  if (!is_same_on_all_ranks(setup.comm(), std::vector<std::size_t>{cells.samples.size()}))
    fail(OCTKEEP_ERROR_ARGUMENT,
         "the ranks of a shared mesh have different vertices. Move them on every rank.");
  merge_over_ranks(setup.comm(), cells.samples.data(), cells.samples.size());
  return cells;
}

}  // namespace octkeep::internal

#endif
