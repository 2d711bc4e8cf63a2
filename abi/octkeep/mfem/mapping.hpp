// The maps of the cells in a Shapes: their Jacobians and positions, for one call of the plugin.
#ifndef OCTKEEP_MFEM_MAPPING_HPP
#define OCTKEEP_MFEM_MAPPING_HPP

#include <octkeep/general.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <map>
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
    const Tangents tangents = tangents_at(centre.table, 0);
    double distance = 0;
    for (std::size_t i = 0; i < offsets.size(); ++i) {
      const Point &step = centre.steps[i];
      for (int d = 0; d < 3; ++d) {
        const double affine =
            step[0] * tangents[0][d] + step[1] * tangents[1][d] + step[2] * tangents[2][d];
        distance = std::max(distance, std::abs(offsets[i][d] - affine));
      }
    }
    return distance <= round_off(shapes, cell) ? determinant(tangents) : 0;
  }

  // As octkeep_map_function.
  void map(int cell, const octkeep_points &points, double *jacobians, double *positions) {
    const Geometry geometry = shapes.geometry(cell);
    const Table &table =
        tables.try_emplace({points.id, geometry}, shapes.element(geometry), points).first->second;
    load(cell);
    for (std::size_t q = 0; q < points.count; ++q) {
      jacobians[q] = determinant(tangents_at(table, q));
      if (positions == nullptr) continue;
      const Point offset = combine(&table.values[q * offsets.size()]);
      for (int d = 0; d < 3; ++d) positions[3 * q + d] = shapes.node(cell, 0)[d] + offset[d];
    }
  }

 private:
  using Tangents = std::array<Point, 3>;

  struct Table {
    Table(const mfem::FiniteElement &element, const octkeep_points &points) {
      mfem::Vector value(element.GetDof());
      mfem::DenseMatrix gradient(element.GetDof(), element.GetDim());
      for (std::size_t q = 0; q < points.count; ++q) {
        element.CalcShape(point_at(points.points + 3 * q), value);
        element.CalcDShape(point_at(points.points + 3 * q), gradient);
        values.insert(values.end(), value.begin(), value.end());
        gradients.insert(gradients.end(), gradient.Data(),
                         gradient.Data() + element.GetDof() * element.GetDim());
      }
    }
    std::vector<double> values;     // [point][node]
    std::vector<double> gradients;  // [point][direction][node]
  };

  struct Centre {
    Table table;
    std::vector<Point> steps;  // from the first node to each, on the reference cell
  };

  const Centre &centre_of(Geometry geometry) {
    if (centres[geometry]) return *centres[geometry];
    const mfem::FiniteElement &element = shapes.element(geometry);
    Point middle{};
    mfem::Geometries.GetCenter(geometry).Get(middle.data(), dimension);
    Centre centre = {{element, {0, 1, middle.data()}}, std::vector<Point>(element.GetDof())};
    Point first{};
    element.GetNodes()[0].Get(first.data(), dimension);
    for (int i = 0; i < element.GetDof(); ++i) {
      element.GetNodes()[i].Get(centre.steps[i].data(), dimension);
      for (int d = 0; d < dimension; ++d) centre.steps[i][d] -= first[d];
    }
    return centres[geometry].emplace(std::move(centre));
  }

  // Measured from the first node, a small cell far from the origin keeps its digits.
  void load(int cell) {
    offsets.resize(shapes.node_count(cell));
    const Point first = shapes.node(cell, 0);
    for (int i = 0; i < shapes.node_count(cell); ++i)
      for (int d = 0; d < 3; ++d) offsets[i][d] = shapes.node(cell, i)[d] - first[d];
  }

  Point combine(const double *factors) const {
    Point sum{};
    for (std::size_t i = 0; i < offsets.size(); ++i)
      for (int d = 0; d < 3; ++d) sum[d] += factors[i] * offsets[i][d];
    return sum;
  }

  Tangents tangents_at(const Table &table, std::size_t point) const {
    Tangents tangents{};
    for (int d = 0; d < dimension; ++d)
      tangents[d] = combine(&table.gradients[(point * dimension + d) * offsets.size()]);
    return tangents;
  }

  // The length, area or volume that the tangents span.
  double determinant(const Tangents &tangents) const {
    const auto dot = [](const Point &u, const Point &v) {
      return u[0] * v[0] + u[1] * v[1] + u[2] * v[2];
    };
    const auto &[a, b, c] = tangents;
    if (dimension == 1) return std::sqrt(dot(a, a));
    const Point normal = {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2],
                          a[0] * b[1] - a[1] * b[0]};
    return dimension == 2 ? std::sqrt(dot(normal, normal)) : std::abs(dot(normal, c));
  }

  const Shapes &shapes;
  int dimension;
  std::vector<Point> offsets;  // of the loaded cell's nodes
  std::array<std::optional<Centre>, mfem::Geometry::NumGeom> centres;
  std::map<std::pair<std::size_t, Geometry>, Table> tables;
};

}  // namespace octkeep::internal::for_mfem

#endif
