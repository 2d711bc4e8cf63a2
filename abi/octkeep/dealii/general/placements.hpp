// Numbers the ways in which a cell can lie in a larger one, on their reference cells.
#ifndef OCTKEEP_DEALII_GENERAL_PLACEMENTS_HPP
#define OCTKEEP_DEALII_GENERAL_PLACEMENTS_HPP

#include <deal.II/base/geometry_info.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>
#include <octkeep/general.h>

#include <array>
#include <map>
#include <octkeep/cxx/error.hpp>
#include <octkeep/dealii/rule.hpp>
#include <utility>
#include <vector>

namespace octkeep::internal {

// Takes a point of the part to the whole.
inline Coordinates place(const octkeep_placement &placement, const Coordinates &x) {
  Coordinates y{};
  for (unsigned d = 0; d < 3; ++d) {
    y[d] = placement.origin[d];
    for (unsigned k = 0; k < 3; ++k) y[d] += x[k] * placement.axes[k][d];
  }
  return y;
}

inline octkeep_placement inverse_of(const octkeep_placement &placement, unsigned dim) {
  dealii::Tensor<2, 3> axes;
  for (unsigned k = 0; k < 3; ++k)
    for (unsigned d = 0; d < 3; ++d) axes[k][d] = k < dim ? placement.axes[k][d] : k == d;
  axes = dealii::invert(axes);
  octkeep_placement inverse{};
  for (unsigned k = 0; k < dim; ++k)
    for (unsigned d = 0; d < dim; ++d) {
      inverse.axes[k][d] = axes[k][d];
      inverse.origin[d] -= placement.origin[k] * axes[k][d];
    }
  return inverse;
}

// The children of an isotropic cube come first, so ranks agree on those of a distributed mesh.
template <int dim>
class Placements {
 public:
  Placements() {
    for (unsigned child = 0; child < (1U << dim); ++child)
      of_cube(Cut::isotropic_refinement, child);
  }

  const std::vector<octkeep_placement> &all() const { return list; }

  // Of a cell in its ancestor on a coarser `level`.
  template <int spacedim>
  std::int32_t in_ancestor(const dealii::CellAccessor<dim, spacedim> &cell, int level) {
    const dealii::CellAccessor<dim, spacedim> parent(&cell.get_triangulation(), cell.level() - 1,
                                                     cell.parent_index());
    const std::int32_t inner = in_parent(cell, parent);
    return parent.level() == level ? inner : compose(in_ancestor(parent, level), inner);
  }

 private:
  using Cut = dealii::RefinementCase<dim>;
  // Where the reference cell's origin lies, and the ends of its axes.
  using Frame = std::array<Coordinates, dim + 1>;

  static Coordinates corner(unsigned k) {
    Coordinates x{};
    if (k > 0) x[k - 1] = 1;
    return x;
  }

  template <class Cell>
  std::int32_t in_parent(const Cell &cell, const Cell &parent) {
    if (parent.reference_cell().is_hyper_cube()) {
      unsigned child = 0;
      while (parent.child_index(child) != cell.index()) ++child;
      return of_cube(parent.refinement_case(), child);
    }
    Frame frame{};
    for (unsigned k = 0; k <= dim; ++k) frame[k] = in_simplex(cell.vertex_index(k), parent);
    return add(frame);
  }

  std::int32_t of_cube(Cut cut, unsigned child) {
    std::int32_t &known = cubes[static_cast<std::uint8_t>(cut)][child];
    if (known > 0) return known - 1;
    Frame frame{};
    for (unsigned k = 0; k <= dim; ++k) {
      dealii::Point<dim> point;
      if (k > 0) point[k - 1] = 1;
      frame[k] =
          coordinates_of(dealii::GeometryInfo<dim>::child_to_cell_coordinates(point, child, cut));
    }
    known = add(frame) + 1;
    return known - 1;
  }

  // How a simplex is cut depends on the release and on its shape, but a child's vertex is always a
  // vertex of the parent or the middle of one of its lines.
  template <class Cell>
  static Coordinates in_simplex(unsigned vertex, const Cell &parent) {
    for (unsigned k = 0; k <= dim; ++k)
      if (parent.vertex_index(k) == vertex) return corner(k);
    if constexpr (dim > 1)
      for (unsigned l = 0; l < parent.n_lines(); ++l) {
        const auto line = parent.line(l);
        if (!line->has_children() || line->child(0)->vertex_index(1) != vertex) continue;
        const Coordinates a = in_simplex(line->vertex_index(0), parent);
        const Coordinates b = in_simplex(line->vertex_index(1), parent);
        return {(a[0] + b[0]) / 2, (a[1] + b[1]) / 2, (a[2] + b[2]) / 2};
      }
    fail(OCTKEEP_ERROR_UNSUPPORTED, "a simplex is cut elsewhere than at the middles of its lines.");
  }

  std::int32_t compose(std::int32_t outer, std::int32_t inner) {
    Frame frame{};
    for (unsigned k = 0; k <= dim; ++k)
      frame[k] = place(list[static_cast<std::size_t>(outer)],
                       place(list[static_cast<std::size_t>(inner)], corner(k)));
    return add(frame);
  }

  // All coordinates are exact in binary, so equal frames compare equal.
  std::int32_t add(const Frame &frame) {
    const auto [at, is_new] = numbers.try_emplace(frame, static_cast<std::int32_t>(list.size()));
    if (!is_new) return at->second;
    octkeep_placement &placement = list.emplace_back();
    for (unsigned d = 0; d < dim; ++d) {
      placement.origin[d] = frame[0][d];
      for (unsigned k = 0; k < dim; ++k) placement.axes[k][d] = frame[k + 1][d] - frame[0][d];
    }
    return at->second;
  }

  std::vector<octkeep_placement> list;
  std::map<Frame, std::int32_t> numbers;
  std::array<std::array<std::int32_t, 8>, 8> cubes{};  // [cut][child]: 1 + its number, or 0
};

}  // namespace octkeep::internal

#endif
