// Gauss rules on the unit cube and on the simplex in its corner, and on their faces.
#ifndef OCTKEEP_DEALII_RULE_HPP
#define OCTKEEP_DEALII_RULE_HPP

#include <deal.II/base/quadrature_lib.h>

#include <array>
#include <vector>

namespace octkeep::internal {

// On a reference cell. Those past its dimension are 0.
using Coordinates = std::array<double, 3>;

template <int dim>
Coordinates coordinates_of(const dealii::Point<dim> &point) {
  Coordinates x{};
  for (unsigned d = 0; d < dim; ++d) x[d] = point[d];
  return x;
}

struct ReferenceShape {
  unsigned dim = 0;
  bool is_simplex = false;
};

struct Rule {
  std::vector<Coordinates> points;
  std::vector<double> weights;
};

// `count` points on each of the pieces into which the rising `breaks` cut [0, 1].
inline Rule line_rule(unsigned count, std::vector<double> breaks) {
  const dealii::QGauss<1> gauss(count);
  breaks.push_back(1);
  Rule rule;
  double start = 0;
  for (const double end : breaks) {
    for (unsigned q = 0; q < count; ++q) {
      rule.points.push_back({start + (end - start) * gauss.point(q)[0], 0, 0});
      rule.weights.push_back((end - start) * gauss.weight(q));
    }
    start = end;
  }
  return rule;
}

// On a simplex, each direction shrinks to what the earlier ones leave of it. Unlike deal.II's rules
// for simplices, this has any degree and positive weights.
inline Rule product_rule(ReferenceShape shape, const Rule &line) {
  Rule rule = {{Coordinates{}}, {1.0}};
  for (unsigned d = 0; d < shape.dim; ++d) {
    Rule next;
    for (std::size_t k = 0; k < line.points.size(); ++k)
      for (std::size_t q = 0; q < rule.points.size(); ++q) {
        Coordinates x = rule.points[q];
        const double length = shape.is_simplex ? 1 - x[0] - x[1] : 1;
        x[d] = length * line.points[k][0];
        next.points.push_back(x);
        next.weights.push_back(rule.weights[q] * length * line.weights[k]);
      }
    rule = std::move(next);
  }
  return rule;
}

// Exact for this degree in each direction of a cube's pieces, or this total degree on a simplex.
inline Rule exact_rule(ReferenceShape shape, unsigned degree, const std::vector<double> &breaks) {
  if (shape.is_simplex) degree += shape.dim - 1;
  return product_rule(shape, line_rule(degree / 2 + 1, breaks));
}

// Takes a point of the reference face to the cell's face with this number in deal.II.
inline Coordinates onto_face(ReferenceShape shape, unsigned face, const Coordinates &on_face) {
  // A simplex's face lies in a coordinate plane, but for one.
  const unsigned slanted = shape.dim == 2 ? 1 : 3;
  if (shape.is_simplex && face == slanted) {
    Coordinates x = on_face;
    x[shape.dim - 1] = 1 - on_face[0] - on_face[1];
    return x;
  }
  const unsigned normal = !shape.is_simplex ? face / 2 : shape.dim == 2 ? 1 - face / 2 : 2 - face;
  Coordinates x{};
  for (unsigned d = 0, next = 0; d < shape.dim; ++d)
    x[d] = d != normal ? on_face[next++] : shape.is_simplex ? 0 : face % 2;
  return x;
}

}  // namespace octkeep::internal

#endif
