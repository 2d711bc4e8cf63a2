// Which of MFEM's spaces the plugin takes, and their elements in its form.
#ifndef OCTKEEP_MFEM_ELEMENTS_HPP
#define OCTKEEP_MFEM_ELEMENTS_HPP

#include <cstdint>
#include <octkeep/cxx/context.hpp>
#include <octkeep/mfem/rules.hpp>
#include <string>
#include <vector>

namespace octkeep::internal::for_mfem {

inline bool is_continuous(const mfem::FiniteElementSpace &space) {
  return space.FEColl()->GetContType() == mfem::FiniteElementCollection::CONTINUOUS;
}

// Collective. Those of the cells on any rank.
inline std::vector<Geometry> geometries_of(const mfem::Mesh &mesh, MPI_Comm comm) {
  mfem::Array<Geometry> local;
  mesh.GetGeometries(mesh.Dimension(), local);
  int bits = 0;
  for (const Geometry geometry : local) bits |= 1 << geometry;
  bits = reduce(comm, MPI_BOR, bits);
  std::vector<Geometry> all;
  for (int geometry = 0; geometry < mfem::Geometry::NumGeom; ++geometry)
    if ((bits >> geometry & 1) != 0) all.push_back(static_cast<Geometry>(geometry));
  return all;
}

// Whether the coefficients give the values of a scalar function, as in H1 and L2.
inline bool is_scalar(const mfem::FiniteElementSpace &space, Geometry geometry) {
  const mfem::FiniteElementCollection &collection = *space.FEColl();
  if (dynamic_cast<const mfem::H1_Trace_FECollection *>(&collection) != nullptr) return false;
  if (!is_continuous(space) && collection.GetContType() != collection.DISCONTINUOUS) return false;
  const mfem::FiniteElement *element = collection.FiniteElementForGeometry(geometry);
  if (dynamic_cast<const mfem::NodalFiniteElement *>(element) == nullptr &&
      dynamic_cast<const mfem::PositiveFiniteElement *>(element) == nullptr)
    return false;
  return element->GetMapType() == mfem::FiniteElement::VALUE &&
         (is_continuous(space) || collection.DofForGeometry(geometry) == element->GetDof());
}

// Collective. Why the plugin cannot take the space; empty if it can.
inline std::string obstacle_of(const mfem::FiniteElementSpace &space,
                               const std::vector<Geometry> &geometries, MPI_Comm comm) {
  const mfem::FiniteElementSpace *nodes = space.GetMesh()->GetNodalFESpace();
  if (on_any_rank(comm, space.IsVariableOrder())) return "a space of variable order";
  if (on_any_rank(comm, nodes != nullptr && nodes->IsVariableOrder()))
    return "a space on a mesh of variable order";
  for (const Geometry geometry : geometries) {
    if (!is_scalar(space, geometry)) return std::string("the space ") + space.FEColl()->Name();
  }
  return "";
}

// It must stay in place.
class Elements {
 public:
  Elements(const mfem::FiniteElementCollection &collection,
           const std::vector<Geometry> &kind_geometries, Context &context)
      : context(context) {
    for (const Geometry geometry : kind_geometries) {
      const mfem::FiniteElement *element = collection.FiniteElementForGeometry(geometry);
      originals.push_back(element);
      octkeep_element &entry = list.emplace_back();
      entry.dof_count = element->GetDof();
      entry.basis = basis_of(collection, *element);
    }
    description.of_kind = list.data();
    description.evaluate = evaluate;
    description.user = this;
  }

  const octkeep_elements *describe() const { return &description; }

 private:
  static std::int32_t basis_of(const mfem::FiniteElementCollection &collection,
                               const mfem::FiniteElement &element) {
    const auto *l2 = dynamic_cast<const mfem::L2_FECollection *>(&collection);
    if (l2 != nullptr && l2->GetBasisType() == mfem::BasisType::IntegratedGLL)
      return OCTKEEP_BASIS_MODAL;
    const bool is_linear =
        collection.GetContType() == collection.CONTINUOUS && element.GetOrder() == 1;
    if (is_linear || element.GetDof() == 1 ||
        dynamic_cast<const mfem::PositiveFiniteElement *>(&element) != nullptr)
      return OCTKEEP_BASIS_POSITIVE;
    return OCTKEEP_BASIS_NODAL;
  }

  static std::int32_t evaluate(void *user, std::int32_t kind, const double *point, double *values) {
    const Elements &self = *static_cast<const Elements *>(user);
    return self.context.guard(0, [&] {
      mfem::Vector wrapped(values, self.list[kind].dof_count);
      self.originals[kind]->CalcShape(point_at(point), wrapped);
      return 1;
    });
  }

  std::vector<const mfem::FiniteElement *> originals;
  std::vector<octkeep_element> list;
  Context &context;
  octkeep_elements description = sized<octkeep_elements>();
};

}  // namespace octkeep::internal::for_mfem

#endif
