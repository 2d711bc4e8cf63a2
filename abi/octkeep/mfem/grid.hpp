// The Jacobians of curved hexahedra at a grid of points, one direction at a time. That takes a
// fraction of the work of summing over all nodes at each point.
#ifndef OCTKEEP_MFEM_GRID_HPP
#define OCTKEEP_MFEM_GRID_HPP

#include <octkeep/general.h>

#include <array>
#include <cmath>
#include <octkeep/mfem/shapes.hpp>
#include <optional>
#include <vector>

namespace octkeep::internal::for_mfem {

// Values at two points, in one vector register.
using Pair = double __attribute__((vector_size(2 * sizeof(double))));

class Grid {
 public:
  // Empty unless the element is a product of three lines, and the points a cube's, x fastest.
  static std::optional<Grid> of(const mfem::FiniteElement &element, const octkeep_points &points) {
    const auto *tensor = dynamic_cast<const mfem::TensorBasisElement *>(&element);
    const auto side = static_cast<std::size_t>(std::lround(std::cbrt(double(points.count))));
    if (tensor == nullptr || element.GetDim() != 3 || side * side * side != points.count) return {};
    const std::array<std::size_t, 3> steps = {1, side, side * side};
    for (std::size_t q = 0; q < points.count; ++q)
      for (std::size_t d = 0; d < 3; ++d)
        if (points.points[3 * q + d] != points.points[3 * (q / steps[d] % side * steps[d]) + d])
          return {};
    Grid grid(*tensor, element.GetOrder() + 1, side);
    for (std::size_t d = 0; d < 3; ++d)
      for (std::size_t q = 0; q < side; ++q)
        grid.add_point(*tensor, d, q, points.points[3 * q * steps[d] + d]);
    return grid;
  }

  void find_jacobians(const std::vector<Point> &nodes, double *jacobians) {
    for (std::size_t x = 0; x < side; x += 2) {
      sum_along_x(nodes, &factors[0][x / 2 * n]);
      for (std::size_t y = 0; y < side; ++y) {
        sum_along_y(&factors[1][y * n]);
        for (std::size_t z = 0; z < side; ++z) {
          const Pair volume = sum_along_z(&factors[2][z * n]);
          double *at = jacobians + x + side * (y + side * z);
          at[0] = std::abs(volume[0]);
          if (x + 1 < side) at[1] = std::abs(volume[1]);
        }
      }
    }
  }

 private:
  // A function of a line, at two values of x or twice at one of y or z.
  struct Factor {
    Pair value;
    Pair slope;
  };

  // The position and its derivatives, for each coordinate, summed over the directions so far.
  struct Partial {
    Pair position[3];
    Pair by_x[3];
    Pair by_y[3];
  };

  Grid(const mfem::TensorBasisElement &element, int nodes_a_side, std::size_t side)
      : n(static_cast<std::size_t>(nodes_a_side)), side(side), lines(n * n), planes(n) {
    const mfem::Array<int> &map = element.GetDofMap();
    for (int i = 0; i < nodes_a_side * nodes_a_side * nodes_a_side; ++i)
      order.push_back(static_cast<std::size_t>(map.Size() > 0 ? map[i] : i));
    for (auto &list : factors) list.resize(side * n);
  }

  void add_point(const mfem::TensorBasisElement &element, std::size_t d, std::size_t q, double at) {
    mfem::Vector values(static_cast<int>(n));
    mfem::Vector slopes(static_cast<int>(n));
    element.GetBasis1D().Eval(at, values, slopes);
    for (std::size_t i = 0; i < n; ++i) {
      Factor &factor = factors[d][(d == 0 ? q / 2 : q) * n + i];
      for (std::size_t lane = d == 0 ? q % 2 : 0; lane < 2; ++lane) {
        factor.value[lane] = values[static_cast<int>(i)];
        factor.slope[lane] = slopes[static_cast<int>(i)];
      }
    }
  }

  void sum_along_x(const std::vector<Point> &nodes, const Factor *factor) {
    for (std::size_t line = 0; line < n * n; ++line) {
      Partial sum{};
      for (std::size_t i = 0; i < n; ++i) {
        const Point &node = nodes[order[line * n + i]];
#pragma GCC unroll 3
        for (std::size_t c = 0; c < 3; ++c) {
          sum.position[c] += factor[i].value * node[c];
          sum.by_x[c] += factor[i].slope * node[c];
        }
      }
      lines[line] = sum;
    }
  }

  void sum_along_y(const Factor *factor) {
    for (std::size_t plane = 0; plane < n; ++plane) {
      Partial sum{};
      for (std::size_t j = 0; j < n; ++j) {
        const Partial &line = lines[plane * n + j];
#pragma GCC unroll 3
        for (std::size_t c = 0; c < 3; ++c) {
          sum.position[c] += factor[j].value * line.position[c];
          sum.by_x[c] += factor[j].value * line.by_x[c];
          sum.by_y[c] += factor[j].slope * line.position[c];
        }
      }
      planes[plane] = sum;
    }
  }

  // Returns the determinant.
  Pair sum_along_z(const Factor *factor) const {
    Pair u[3] = {};
    Pair v[3] = {};
    Pair w[3] = {};
    for (std::size_t k = 0; k < n; ++k) {
#pragma GCC unroll 3
      for (std::size_t c = 0; c < 3; ++c) {
        u[c] += factor[k].value * planes[k].by_x[c];
        v[c] += factor[k].value * planes[k].by_y[c];
        w[c] += factor[k].slope * planes[k].position[c];
      }
    }
    return (u[1] * v[2] - u[2] * v[1]) * w[0] + (u[2] * v[0] - u[0] * v[2]) * w[1] +
           (u[0] * v[1] - u[1] * v[0]) * w[2];
  }

  std::size_t n;                               // nodes along a side
  std::size_t side;                            // points along it
  std::vector<std::size_t> order;              // MFEM's node at each lexicographic place
  std::array<std::vector<Factor>, 3> factors;  // [direction][point, or pair of x][node]
  std::vector<Partial> lines;
  std::vector<Partial> planes;
};

}  // namespace octkeep::internal::for_mfem

#endif
