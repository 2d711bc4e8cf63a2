// The host's mappings, and what they and the manifolds say of the cells' shapes.
#ifndef OCTKEEP_DEALII_GEOMETRY_HPP
#define OCTKEEP_DEALII_GEOMETRY_HPP

#include <deal.II/fe/fe.h>
#include <deal.II/fe/mapping_cartesian.h>
#include <deal.II/fe/mapping_fe.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/fe/mapping_q1.h>
#include <deal.II/grid/manifold.h>

#include <octkeep/dealii/leaves.hpp>
#include <octkeep/dealii/version.hpp>
#include <typeinfo>
#include <vector>

namespace octkeep::internal {

// One for all cells, one for each FE index, or none, which stands for the linear ones.
template <int dim, int spacedim>
using Mappings = std::vector<const dealii::Mapping<dim, spacedim> *>;

template <int dim, int spacedim>
const dealii::Mapping<dim, spacedim> &mapping_for(const Mappings<dim, spacedim> &mappings,
                                                  unsigned fe_index,
                                                  const dealii::FiniteElement<dim, spacedim> &fe) {
  return mappings.empty() ? linear_mapping_for(fe) : *mappings[mappings.size() == 1 ? 0 : fe_index];
}

struct MappingTraits {
  unsigned degree;
  bool is_tensor_polynomial;
  bool follows_mesh;  // vertices and manifolds alone decide the shape
  bool tells_degree = true;
};

template <class Class, class Base>
bool is_exactly(const Base &object) {
  return typeid(object) == typeid(Class);
}

template <int dim, int spacedim>
MappingTraits traits_of(const dealii::Mapping<dim, spacedim> &mapping) {
  using MappingQ = dealii::MappingQ<dim, spacedim>;
  using MappingFE = dealii::MappingFE<dim, spacedim>;
  if (const auto *polynomial = dynamic_cast<const MappingQ *>(&mapping))
    return {polynomial->get_degree(), true,
            is_exactly<MappingQ>(mapping) || is_exactly<dealii::MappingQ1<dim, spacedim>>(mapping)};
  if (dynamic_cast<const dealii::MappingCartesian<dim, spacedim> *>(&mapping) != nullptr)
    return {1, true, true};
  if (const auto *by_element = dynamic_cast<const MappingFE *>(&mapping))
    return {by_element->get_degree(), false, is_exactly<MappingFE>(mapping)};
  if (is_mapping_p1(mapping)) return {1, false, true};
  return {4, false, false, false};
}

// Whether the condition holds for the manifold id of the cell, or of one of its faces or lines.
template <int dim, int spacedim, class Condition>
bool has_manifold(const dealii::CellAccessor<dim, spacedim> &cell, const Condition &condition) {
  if (condition(cell.manifold_id())) return true;
  if constexpr (dim > 1)
    for (unsigned face = 0, count = cell.n_faces(); face < count; ++face)
      if (condition(cell.face(face)->manifold_id())) return true;
  if constexpr (dim == 3)
    for (unsigned line = 0, count = cell.n_lines(); line < count; ++line)
      if (condition(cell.line(line)->manifold_id())) return true;
  return false;
}

// Whether the cell's vertices alone decide its shape.
template <int dim, int spacedim>
bool is_multilinear(const dealii::CellAccessor<dim, spacedim> &cell, const MappingTraits &mapping) {
  const auto is_set = [](auto id) { return id != dealii::numbers::flat_manifold_id; };
  return mapping.follows_mesh && (mapping.degree == 1 || !has_manifold(cell, is_set));
}

}  // namespace octkeep::internal

#endif
