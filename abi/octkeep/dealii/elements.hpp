// Recognises the scalar element behind each component of a FiniteElement.
#ifndef OCTKEEP_DEALII_ELEMENTS_HPP
#define OCTKEEP_DEALII_ELEMENTS_HPP

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_dgp.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/fe_tools.h>
#include <deal.II/hp/fe_collection.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <octkeep/cxx/context.hpp>
#include <string>
#include <typeinfo>
#include <vector>

namespace octkeep::internal {

struct Element {
  std::string name;
  bool has_dofs = false;
  bool has_mass = true;  // unlike a component of a vector element, such as FE_Nedelec
  bool supported = false;
  std::int32_t kind = OCTKEEP_ELEMENT_Q;
  std::int32_t degree = 0;
  std::int32_t node_family = OCTKEEP_NODES_GAUSS_LOBATTO;
  std::vector<double> nodes;        // in one direction
  std::vector<unsigned> positions;  // in a cell's DoF indices, of the nodes in the plugin's order
};

inline bool is_continuous(const Element &element) {
  return element.supported && element.kind == OCTKEEP_ELEMENT_Q;
}

inline bool is_same_basis(const Element &a, const Element &b) {
  return a.supported && b.supported && a.kind == b.kind && a.degree == b.degree &&
         a.nodes == b.nodes;
}

// A space with this element and no numbering yet.
inline octkeep_space space_of(const Element &element) {
  auto space = sized<octkeep_space>();
  space.element = element.kind;
  space.degree = element.degree;
  space.nodes = element.node_family;
  if (element.node_family == OCTKEEP_NODES_GIVEN) space.given_nodes = element.nodes.data();
  return space;
}

inline std::int32_t family_of(const std::vector<double> &nodes) {
  const auto are_those_of = [&](const dealii::Quadrature<1> &rule) {
    return std::equal(nodes.begin(), nodes.end(), rule.get_points().begin(),
                      [](double x, const auto &point) { return std::abs(x - point[0]) < 1e-15; });
  };
  const auto count = static_cast<unsigned>(nodes.size());
  if (count < 2 || are_those_of(dealii::QGaussLobatto<1>(count)))
    return OCTKEEP_NODES_GAUSS_LOBATTO;
  return are_those_of(dealii::QGauss<1>(count)) ? OCTKEEP_NODES_GAUSS : OCTKEEP_NODES_GIVEN;
}

// Exact types are compared because derived classes, such as FE_DGQHermite, have other bases.
template <int dim, int spacedim>
Element describe_base(const dealii::FiniteElement<dim, spacedim> &fe) {
  Element element;
  element.name = fe.get_name();
  element.has_dofs = fe.n_dofs_per_cell() > 0;
  element.has_mass = fe.n_components() == 1;
  element.degree = static_cast<std::int32_t>(fe.degree);
  if (typeid(fe) == typeid(dealii::FE_DGP<dim, spacedim>))
    element.kind = OCTKEEP_ELEMENT_DGP;
  else if (typeid(fe) == typeid(dealii::FE_DGQ<dim, spacedim>) ||
           typeid(fe) == typeid(dealii::FE_DGQArbitraryNodes<dim, spacedim>))
    element.kind = OCTKEEP_ELEMENT_DGQ;
  else if (typeid(fe) != typeid(dealii::FE_Q<dim, spacedim>))
    return element;

  element.supported = true;
  if (element.kind == OCTKEEP_ELEMENT_Q) {
    element.positions = dealii::FETools::lexicographic_to_hierarchic_numbering<dim>(fe.degree);
  } else {
    element.positions.resize(fe.n_dofs_per_cell());
    std::iota(element.positions.begin(), element.positions.end(), 0U);
  }
  if (element.kind != OCTKEEP_ELEMENT_DGP && fe.degree > 0)
    for (unsigned i = 0; i <= fe.degree; ++i)
      element.nodes.push_back(fe.unit_support_point(element.positions[i])[0]);
  element.node_family = family_of(element.nodes);
  return element;
}

template <int dim, int spacedim>
Element describe_component(const dealii::FiniteElement<dim, spacedim> &fe, unsigned component) {
  if (dynamic_cast<const dealii::FESystem<dim, spacedim> *>(&fe) == nullptr)
    return describe_base(fe);
  const auto [base, within_base] = fe.component_to_base_index(component);
  Element element = describe_component(fe.base_element(base), within_base);

  unsigned first = component;
  while (first > 0 && fe.component_to_base_index(first - 1).first == base) --first;
  const unsigned copy = (component - first) / fe.base_element(base).n_components();
  std::vector<unsigned> in_system(fe.base_element(base).n_dofs_per_cell());
  for (unsigned i = 0; i < fe.n_dofs_per_cell(); ++i) {
    const auto [owner, index] = fe.system_to_base_index(i);
    if (owner.first == base && owner.second == copy) in_system[index] = i;
  }
  for (unsigned &position : element.positions) position = in_system[position];
  return element;
}

// Under hp, a component is described by its first element that has DoFs.
template <int dim, int spacedim>
std::vector<Element> describe_components(
    const dealii::hp::FECollection<dim, spacedim> &collection) {
  std::vector<Element> elements(collection.n_components());
  for (unsigned c = 0; c < elements.size(); ++c)
    for (unsigned i = 0; i < collection.size() && !elements[c].has_dofs; ++i)
      elements[c] = describe_component(collection[i], c);
  return elements;
}

}  // namespace octkeep::internal

#endif
