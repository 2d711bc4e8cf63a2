// Quadrature rules on MFEM's reference cells. The plugin needs positive weights, which many of
// MFEM's rules for simplices lack, so a simplex gets a Gauss rule on a collapsed cube.
#ifndef OCTKEEP_MFEM_RULES_HPP
#define OCTKEEP_MFEM_RULES_HPP

#include <octkeep/general.h>

#include <mfem.hpp>
#include <vector>

namespace octkeep::internal::for_mfem {

using Geometry = mfem::Geometry::Type;

inline mfem::IntegrationPoint point_at(const double *x) {
  mfem::IntegrationPoint point;
  point.Init(0);
  point.Set3(x);
  return point;
}

class Rule {
 public:
  // Exact up to `degree`: in each direction of a tensor-product cell, and in total on a simplex.
  Rule(Geometry geometry, int degree) {
    const int dimension = mfem::Geometry::Dimension[geometry];
    const bool collapses_z = geometry == mfem::Geometry::TETRAHEDRON;
    const bool collapses_y =
        collapses_z || geometry == mfem::Geometry::TRIANGLE || geometry == mfem::Geometry::PRISM;
    const auto xs = gauss(degree + (collapses_y ? 1 : 0) + (collapses_z ? 1 : 0));
    const auto ys = dimension > 1 ? gauss(degree + (collapses_z ? 1 : 0)) : origin();
    const auto zs = dimension > 2 ? gauss(degree) : origin();
    for (const Node &z : zs)
      for (const Node &y : ys)
        for (const Node &x : xs) {
          const double width = collapses_y ? 1 - x.at : 1;
          const double height = collapses_z ? width * (1 - y.at) : 1;
          points.insert(points.end(), {x.at, width * y.at, height * z.at});
          weights.push_back(x.weight * width * y.weight * height * z.weight);
        }
  }

  octkeep_kind describe() const { return {weights.size(), points.data(), weights.data()}; }

 private:
  struct Node {
    double at;
    double weight;
  };

  static std::vector<Node> origin() { return {{0, 1}}; }

  static std::vector<Node> gauss(int degree) {
    mfem::IntegrationRule rule;
    mfem::QuadratureFunctions1D::GaussLegendre(degree / 2 + 1, &rule);
    std::vector<Node> nodes(rule.Size());
    for (int i = 0; i < rule.Size(); ++i) nodes[i] = {rule[i].x, rule[i].weight};
    return nodes;
  }

  std::vector<double> points;
  std::vector<double> weights;
};

}  // namespace octkeep::internal::for_mfem

#endif
