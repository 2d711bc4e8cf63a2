// A scalar finite element on its reference cell, with its class hidden.
#ifndef OCTKEEP_DEALII_BASIS_HPP
#define OCTKEEP_DEALII_BASIS_HPP

#include <octkeep/general.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <octkeep/dealii/rule.hpp>
#include <optional>
#include <string>
#include <vector>

namespace octkeep::internal {

struct Basis {
  std::size_t size() const { return positions.size(); }

  std::string name;
  ReferenceShape shape;
  // Of each function, the place among a cell's DoF indices. Empty for FE_Nothing.
  std::vector<unsigned> positions;
  bool has_mass = true;    // unlike a component of a vector element, such as FE_Nedelec
  bool is_shared = false;  // cells have DoFs in common
  bool is_positive = false;
  unsigned degree = 0;         // on each piece
  std::vector<double> breaks;  // where the pieces meet, in each direction
  std::vector<Coordinates> nodes;
  std::vector<std::vector<unsigned>> on_face;  // the functions whose DoFs lie on each face
  std::function<void(const double *point, double *values)> evaluate;

  std::optional<std::int32_t> octree_element;  // OCTKEEP_ELEMENT_..., if the plugin knows it
  std::vector<double> line_nodes;              // of a tensor-product Lagrange element
};

inline bool operator==(const Basis &a, const Basis &b) {
  return a.name == b.name && a.nodes == b.nodes;
}

// Makes it the Lagrange basis on a lattice of nodes, x fastest. deal.II would evaluate each
// function by itself, which takes far longer.
inline void set_lattice(const std::vector<double> &line, Basis &basis) {
  const unsigned dim = basis.shape.dim;
  const std::size_t n = line.size();
  basis.line_nodes = line;
  Rule lattice;
  for (const double x : line) lattice.points.push_back({x, 0, 0});
  lattice.weights.resize(n);
  basis.nodes = product_rule({dim, false}, lattice).points;
  basis.is_positive = n == 1 || line == std::vector<double>{0, 1};
  basis.evaluate = [=](const double *point, double *values) {
    values[0] = 1;
    for (std::size_t d = 0, count = 1; d < dim; ++d, count *= n)
      for (std::size_t i = n; i-- > 0;) {
        double factor = 1;
        for (std::size_t j = 0; j < n; ++j)
          if (j != i) factor *= (point[d] - line[j]) / (line[i] - line[j]);
        for (std::size_t k = 0; k < count; ++k) values[i * count + k] = factor * values[k];
      }
  };
}

inline std::vector<double> values_at(const Basis &basis, const Coordinates &point) {
  std::vector<double> values(basis.size());
  basis.evaluate(point.data(), values.data());
  return values;
}

// Whether the coefficients are the values at the nodes, which support points alone do not ensure.
inline bool is_nodal(const Basis &basis) {
  if (!basis.line_nodes.empty()) return true;
  for (std::size_t j = 0; j < basis.nodes.size(); ++j) {
    const std::vector<double> values = values_at(basis, basis.nodes[j]);
    for (std::size_t i = 0; i < values.size(); ++i)
      if (std::abs(values[i] - (i == j ? 1 : 0)) > 1e-9) return false;
  }
  return !basis.nodes.empty();
}

// Turns a function's integrals against the basis into the coefficients of its L2 projection on the
// reference cell. A basis function that the earlier ones span, as in FE_Q_DG0, gets zero.
class CellProjection {
 public:
  explicit CellProjection(const Basis &basis) : n(basis.size()), factor(n * n) {
    const Rule rule = exact_rule(basis.shape, 2 * basis.degree, basis.breaks);
    for (std::size_t q = 0; q < rule.points.size(); ++q) {
      const std::vector<double> values = values_at(basis, rule.points[q]);
      for (std::size_t i = 0; i < n; ++i)
        for (std::size_t j = 0; j <= i; ++j)
          factor[i * n + j] += rule.weights[q] * values[i] * values[j];
    }
    factorize();
  }

  // In place. Entry i is x[i * stride].
  void solve(double *x, std::size_t stride) const {
    for (std::size_t i = 0; i < n; ++i) {
      for (std::size_t j = 0; j < i; ++j) x[i * stride] -= factor[i * n + j] * x[j * stride];
      x[i * stride] *= factor[i * n + i];
    }
    for (std::size_t i = n; i-- > 0;) {
      for (std::size_t j = i + 1; j < n; ++j) x[i * stride] -= factor[j * n + i] * x[j * stride];
      x[i * stride] *= factor[i * n + i];
    }
  }

 private:
  void factorize() {
    for (std::size_t i = 0; i < n; ++i)
      for (std::size_t j = 0; j <= i; ++j) {
        double &entry = factor[i * n + j];
        double rest = entry;
        for (std::size_t k = 0; k < j; ++k) rest -= factor[i * n + k] * factor[j * n + k];
        if (j < i)
          entry = rest * factor[j * n + j];
        else
          entry = rest > 1e-13 * entry ? 1 / std::sqrt(rest) : 0;
      }
  }

  std::size_t n;
  std::vector<double> factor;  // Cholesky's, with the diagonal inverted
};

// The integral of each function under a rule, whose points `place` takes onto the cell.
template <class Place>
std::vector<double> integrals_of(const Basis &basis, const Rule &rule, const Place &place) {
  std::vector<double> integrals(basis.size());
  for (std::size_t q = 0; q < rule.points.size(); ++q) {
    const std::vector<double> values = values_at(basis, place(rule.points[q]));
    for (std::size_t i = 0; i < values.size(); ++i) integrals[i] += rule.weights[q] * values[i];
  }
  return integrals;
}

// The coefficients of the constant 1.
inline std::vector<double> constant_in(const Basis &basis) {
  std::vector<double> constant(basis.size(), 1);
  if (constant.empty() || basis.is_positive || is_nodal(basis)) return constant;
  constant = integrals_of(basis, exact_rule(basis.shape, basis.degree, basis.breaks),
                          [](const Coordinates &x) { return x; });
  CellProjection(basis).solve(constant.data(), 1);
  for (double &entry : constant)
    if (std::abs(entry - std::round(entry)) < 1e-8) entry = std::round(entry);
  return constant;
}

}  // namespace octkeep::internal

#endif
