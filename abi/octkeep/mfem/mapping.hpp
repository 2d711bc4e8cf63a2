// The maps of the cells in a Shapes: their Jacobians and positions, for one call of the plugin.
#ifndef OCTKEEP_MFEM_MAPPING_HPP
#define OCTKEEP_MFEM_MAPPING_HPP

#include <octkeep/general.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <map>
#include <octkeep/mfem/grid.hpp>
#include <octkeep/mfem/shapes.hpp>
#include <optional>
#include <utility>
#include <vector>

namespace octkeep::internal::for_mfem {

// How far round-off in MFEM's interpolation of the nodes may have moved those of a cell.
inline double round_off(const Shapes &shapes, int cell) {
  double largest = 0;
  for (const int i : {0, shapes.node_count(cell) / 2, shapes.node_count(cell) - 1})
    for (const double x : shapes.node(cell, i)) largest = std::max(largest, std::abs(x));
  return 32 * std::numeric_limits<double>::epsilon() * largest;
}

inline bool have_same_shape(const Shapes &a, int cell_a, const Shapes &b, int cell_b) {
  if (a.node_count(cell_a) != b.node_count(cell_b)) return false;
  double distance = 0;
  for (int i = 0; i < a.node_count(cell_a); ++i)
    for (int d = 0; d < 3; ++d)
      distance = std::max(distance, std::abs(a.node(cell_a, i)[d] - b.node(cell_b, i)[d]));
  return distance == 0 || distance <= round_off(a, cell_a);
}

class Mapping {
 public:
  Mapping(const Shapes &shapes, int dimension) : shapes(shapes), dimension(dimension) {}

  // The Jacobian determinant of an affine cell, and 0 for any other.
  double constant_jacobian(int cell) {
    const Centre &centre = centre_of(shapes.geometry(cell));
    load(cell);
    Tangents tangents{};
    for (int d = 0; d < dimension; ++d) tangents[d] = combine(centre.gradients.GetColumn(d));
    const double noise = round_off(shapes, cell);
    for (std::size_t i = 1; i < offsets.size(); ++i) {
      const Point &step = centre.steps[i];
      for (int d = 0; d < shapes.coordinate_count(); ++d) {
        const double affine =
            step[0] * tangents[0][d] + step[1] * tangents[1][d] + step[2] * tangents[2][d];
        if (std::abs(offsets[i][d] - affine) > noise) return 0;
      }
    }
    return determinant(tangents, dimension, shapes.coordinate_count());
  }

  // As octkeep_map_function.
  void map(int cell, const octkeep_points &points, double *jacobians, double *positions) {
    const Geometry geometry = shapes.geometry(cell);
    Table &table =
        tables.try_emplace({points.id, geometry}, shapes.element(geometry), points).first->second;
    load(cell);
    if (table.grid)
      table.grid->find_jacobians(offsets, jacobians);
    else if (dimension == 1)
      find_jacobians<1, 3>(table, points.count, jacobians);
    else if (dimension == 3)
      find_jacobians<3, 3>(table, points.count, jacobians);
    else if (shapes.coordinate_count() == 2)
      find_jacobians<2, 2>(table, points.count, jacobians);
    else
      find_jacobians<2, 3>(table, points.count, jacobians);
    for (std::size_t q = 0; positions != nullptr && q < points.count; ++q) {
      const Point offset = combine(&table.values[q * offsets.size()]);
      for (int d = 0; d < 3; ++d) positions[3 * q + d] = shapes.node(cell, 0)[d] + offset[d];
    }
  }

 private:
  using Tangents = std::array<Point, 3>;

  struct Table {
    Table(const mfem::FiniteElement &element, const octkeep_points &points)
        : grid(Grid::of(element, points)) {
      const int size = element.GetDof();
      const int dimension = element.GetDim();
      mfem::Vector value(size);
      mfem::DenseMatrix gradient(size, dimension);
      if (!grid) gradients.resize((points.count + 1) / 2 * size * dimension);
      for (std::size_t q = 0; q < points.count; ++q) {
        element.CalcShape(point_at(points.points + 3 * q), value);
        values.insert(values.end(), value.begin(), value.end());
        if (grid) continue;
        element.CalcDShape(point_at(points.points + 3 * q), gradient);
        for (int i = 0; i < size; ++i)
          for (int d = 0; d < dimension; ++d)
            gradients[(q / 2 * size + i) * dimension + d].at[q % 2] = gradient(i, d);
      }
    }
    struct Gradient {
      Pair at;
    };
    std::optional<Grid> grid;
    std::vector<double> values;       // [point][node]
    std::vector<Gradient> gradients;  // [pair of points][node][direction]; none with a grid
  };

  struct Centre {
    mfem::DenseMatrix gradients;
    std::vector<Point> steps;  // from the first node to each, on the reference cell
  };

  const Centre &centre_of(Geometry geometry) {
    Centre &centre = centres[geometry];
    if (!centre.steps.empty()) return centre;
    const mfem::FiniteElement &element = shapes.element(geometry);
    centre.gradients.SetSize(element.GetDof(), dimension);
    centre.steps.resize(element.GetDof());
    element.CalcDShape(mfem::Geometries.GetCenter(geometry), centre.gradients);
    Point first{};
    element.GetNodes()[0].Get(first.data(), dimension);
    for (int i = 0; i < element.GetDof(); ++i) {
      element.GetNodes()[i].Get(centre.steps[i].data(), dimension);
      for (int d = 0; d < dimension; ++d) centre.steps[i][d] -= first[d];
    }
    return centre;
  }

  // Measured from the first node, a small cell far from the origin keeps its digits.
  void load(int cell) {
    offsets.resize(shapes.node_count(cell));
    const auto [x, y, z] = shapes.node(cell, 0);
    for (std::size_t i = 0; i < offsets.size(); ++i) {
      const Point &node = shapes.node(cell, static_cast<int>(i));
      offsets[i] = {node[0] - x, node[1] - y, node[2] - z};
    }
  }

  Point combine(const double *factors) const {
    double x = 0;
    double y = 0;
    double z = 0;
    for (std::size_t i = 1; i < offsets.size(); ++i) {
      x += factors[i] * offsets[i][0];
      y += factors[i] * offsets[i][1];
      z += factors[i] * offsets[i][2];
    }
    return {x, y, z};
  }

  // Of the loaded cell.
  template <int directions, int coordinates>
  void find_jacobians(const Table &table, std::size_t count, double *jacobians) const {
    for (std::size_t q = 0; q < count; q += 2) {
      const Table::Gradient *gradients = &table.gradients[q / 2 * offsets.size() * directions];
      Pair sums[3][3] = {};
      for (std::size_t i = 1; i < offsets.size(); ++i) {
#pragma GCC unroll 9
        for (int k = 0; k < directions * coordinates; ++k)
          sums[k / coordinates][k % coordinates] +=
              gradients[i * directions + k / coordinates].at * offsets[i][k % coordinates];
      }
#pragma GCC unroll 2
      for (std::size_t lane = 0; lane < 2; ++lane) {
        const auto tangent = [&](int d) -> Point {
          return {sums[d][0][lane], sums[d][1][lane], sums[d][2][lane]};
        };
        if (q + lane < count)
          jacobians[q + lane] =
              determinant({tangent(0), tangent(1), tangent(2)}, directions, coordinates);
      }
    }
  }

  // The length, area or volume that the tangents span.
  static double determinant(const Tangents &tangents, int directions, int coordinates) {
    const auto dot = [](const Point &u, const Point &v) {
      return u[0] * v[0] + u[1] * v[1] + u[2] * v[2];
    };
    const auto &[a, b, c] = tangents;
    if (directions == 1) return std::sqrt(dot(a, a));
    const Point normal = {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2],
                          a[0] * b[1] - a[1] * b[0]};
    if (coordinates == 2) return std::abs(normal[2]);
    return directions == 2 ? std::sqrt(dot(normal, normal)) : std::abs(dot(normal, c));
  }

  const Shapes &shapes;
  int dimension;
  std::vector<Point> offsets;                           // of the loaded cell's nodes
  std::array<Centre, mfem::Geometry::NumGeom> centres;  // empty until asked for
  std::map<std::pair<std::size_t, Geometry>, Table> tables;
};

}  // namespace octkeep::internal::for_mfem

#endif
