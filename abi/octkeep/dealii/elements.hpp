// Recognises the scalar elements behind each component of a DoFHandler.
#ifndef OCTKEEP_DEALII_ELEMENTS_HPP
#define OCTKEEP_DEALII_ELEMENTS_HPP

#include <deal.II/fe/fe_dgp.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_poly.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/hp/fe_collection.h>

#include <algorithm>
#include <numeric>
#include <octkeep/dealii/basis.hpp>
#include <string>
#include <typeinfo>
#include <vector>

namespace octkeep::internal {

// One component. It may point into the collection that it was made from.
struct Element {
  std::vector<Basis> bases;  // by FE index
  std::string name;          // of the first basis with no mass, or else the first with DoFs
  bool has_dofs = false;
  bool has_mass = true;
  bool is_shared = false;
};

inline bool is_conservable(const Element &element) { return element.has_dofs && element.has_mass; }
inline bool is_continuous(const Element &element) {
  return is_conservable(element) && element.is_shared;
}
inline bool is_same_basis(const Element &a, const Element &b) {
  return is_conservable(a) && a.bases == b.bases;
}
inline bool suits_octrees(const Element &element) {
  return element.bases.size() == 1 && element.bases[0].octree_element;
}

inline bool is_named(const Basis &basis, const char *start) {
  return basis.name.rfind(start, 0) == 0;
}

template <int dim, int spacedim>
ReferenceShape shape_of(const dealii::FiniteElement<dim, spacedim> &fe) {
  return {dim, !fe.reference_cell().is_hyper_cube()};
}

// Exact types are compared because derived classes, such as FE_DGQHermite, have other bases.
template <int dim, int spacedim>
std::optional<std::int32_t> octree_element_of(const dealii::FiniteElement<dim, spacedim> &fe) {
  if (typeid(fe) == typeid(dealii::FE_Q<dim, spacedim>)) return OCTKEEP_ELEMENT_Q;
  if (typeid(fe) == typeid(dealii::FE_DGP<dim, spacedim>)) return OCTKEEP_ELEMENT_DGP;
  if (typeid(fe) == typeid(dealii::FE_DGQ<dim, spacedim>) ||
      typeid(fe) == typeid(dealii::FE_DGQArbitraryNodes<dim, spacedim>))
    return OCTKEEP_ELEMENT_DGQ;
  return std::nullopt;
}

// Puts the functions in the plugin's order, x fastest.
template <int dim, int spacedim>
void read_lattice(const dealii::FiniteElement<dim, spacedim> &fe, Basis &basis) {
  if (basis.octree_element == OCTKEEP_ELEMENT_Q)
    basis.positions =
        static_cast<const dealii::FE_Poly<dim, spacedim> &>(fe).get_poly_space_numbering_inverse();
  std::vector<double> line;
  for (unsigned i = 0; i <= fe.degree; ++i)
    line.push_back(fe.degree == 0 ? 0.5 : fe.unit_support_point(basis.positions[i])[0]);
  set_lattice(line, basis);
}

template <int dim, int spacedim>
void read_functions(const dealii::FiniteElement<dim, spacedim> &fe, Basis &basis) {
  for (const auto &point : fe.get_unit_support_points())
    basis.nodes.push_back(coordinates_of(point));
  basis.evaluate = [&fe](const double *x, double *values) {
    dealii::Point<dim> point;
    for (unsigned d = 0; d < dim; ++d) point[d] = x[d];
    for (unsigned i = 0; i < fe.n_dofs_per_cell(); ++i) values[i] = fe.shape_value(i, point);
  };
}

// What deal.II's `degree` does not tell. Names spare the host these classes' headers.
inline void read_name(Basis &basis) {
  if (is_named(basis, "FE_Q_iso_Q1")) {
    basis.degree = 1;
    for (const Coordinates &node : basis.nodes)
      if (node[1] == 0 && node[2] == 0 && node[0] > 1e-12 && node[0] < 1 - 1e-12)
        basis.breaks.push_back(node[0]);
    std::sort(basis.breaks.begin(), basis.breaks.end());
  }
  if (is_named(basis, "FE_SimplexP_Bubbles")) basis.degree = basis.shape.dim + 1;
  const bool is_lagrange_simplex =
      is_named(basis, "FE_SimplexP<") || is_named(basis, "FE_SimplexDGP");
  basis.is_positive = is_named(basis, "FE_Q_iso_Q1") || is_named(basis, "FE_Bernstein") ||
                      (is_lagrange_simplex && basis.degree <= 1);
}

template <int dim, int spacedim>
void read_faces(const dealii::FiniteElement<dim, spacedim> &fe, Basis &basis) {
  std::vector<unsigned> function_at(basis.size());
  for (unsigned i = 0; i < basis.size(); ++i) function_at[basis.positions[i]] = i;
  basis.on_face.resize(fe.reference_cell().n_faces());
  for (unsigned face = 0; face < basis.on_face.size(); ++face)
    for (unsigned i = 0; i < fe.n_dofs_per_face(face); ++i)
      basis.on_face[face].push_back(function_at[fe.face_to_cell_index(i, face)]);
}

template <int dim, int spacedim>
Basis describe_base(const dealii::FiniteElement<dim, spacedim> &fe) {
  Basis basis;
  basis.name = fe.get_name();
  basis.shape = shape_of(fe);
  if (fe.n_dofs_per_cell() == 0) return basis;
  basis.positions.resize(fe.n_dofs_per_cell());
  std::iota(basis.positions.begin(), basis.positions.end(), 0U);
  // The functions of other scalar elements live on faces, or depend on the real cell.
  basis.has_mass = dynamic_cast<const dealii::FE_Poly<dim, spacedim> *>(&fe) != nullptr &&
                   fe.n_components() == 1 && !is_named(basis, "FE_Hermite");
  if (!basis.has_mass) return basis;
  basis.is_shared = fe.max_dofs_per_face() > 0;
  basis.degree = fe.degree;
  basis.octree_element = octree_element_of(fe);
  if (basis.octree_element && basis.octree_element != OCTKEEP_ELEMENT_DGP) {
    read_lattice(fe, basis);
  } else {
    read_functions(fe, basis);
    read_name(basis);
  }
  read_faces(fe, basis);
  return basis;
}

template <int dim, int spacedim>
Basis describe_component(const dealii::FiniteElement<dim, spacedim> &fe, unsigned component) {
  if (dynamic_cast<const dealii::FESystem<dim, spacedim> *>(&fe) == nullptr)
    return describe_base(fe);
  const auto [base, within_base] = fe.component_to_base_index(component);
  Basis basis = describe_component(fe.base_element(base), within_base);

  unsigned first = component;
  while (first > 0 && fe.component_to_base_index(first - 1).first == base) --first;
  const unsigned copy = (component - first) / fe.base_element(base).n_components();
  std::vector<unsigned> in_system(fe.base_element(base).n_dofs_per_cell());
  for (unsigned i = 0; i < fe.n_dofs_per_cell(); ++i) {
    const auto [owner, index] = fe.system_to_base_index(i);
    if (owner.first == base && owner.second == copy) in_system[index] = i;
  }
  for (unsigned &position : basis.positions) position = in_system[position];
  return basis;
}

inline void add_basis(Basis basis, Element &element) {
  if (!element.has_dofs || (element.has_mass && !basis.has_mass)) element.name = basis.name;
  element.has_dofs |= basis.size() > 0;
  element.has_mass &= basis.has_mass;
  element.is_shared |= basis.is_shared;
  element.bases.push_back(std::move(basis));
}

template <int dim, int spacedim>
std::vector<Element> describe_components(
    const dealii::hp::FECollection<dim, spacedim> &collection) {
  std::vector<Element> elements(collection.n_components());
  for (unsigned c = 0; c < elements.size(); ++c)
    for (unsigned i = 0; i < collection.size(); ++i)
      add_basis(describe_component(collection[i], c), elements[c]);
  return elements;
}

}  // namespace octkeep::internal

#endif
