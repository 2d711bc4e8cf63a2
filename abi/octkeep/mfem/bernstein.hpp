// Injection for continuous Bernstein elements, where cells merge. MFEM's own update takes a
// parent's coefficients from one child alone and does not even keep a constant, so neither the
// solve nor an essential boundary could start from it.
#ifndef OCTKEEP_MFEM_BERNSTEIN_HPP
#define OCTKEEP_MFEM_BERNSTEIN_HPP

#include <map>
#include <numeric>
#include <octkeep/mfem/lineage.hpp>
#include <octkeep/mfem/shapes.hpp>
#include <vector>

namespace octkeep::internal::for_mfem {

inline bool is_continuous_bernstein(const mfem::FiniteElementSpace &space) {
  const auto *h1 = dynamic_cast<const mfem::H1_FECollection *>(space.FEColl());
  return h1 != nullptr && h1->GetBasisType() == mfem::BasisType::Positive;
}

class BernsteinInjection {
 public:
  BernsteinInjection(const mfem::FiniteElementSpace &space, const Lineage &lineage)
      : space(space), lineage(lineage), starts(lineage.overlaps().size() + 1) {
    for (const octkeep_overlap &overlap : lineage.overlaps())
      starts[overlap.old_cell + 1] = space.GetFE(overlap.new_cell)->GetDof();
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
  }

  // Makes each parent agree with its children at its equally spaced nodes.
  void apply(const double *old_values, int component, mfem::Vector &values) {
    const Buffer<octkeep_overlap> &overlaps = lineage.overlaps();
    mfem::Vector at_nodes;
    for (std::size_t i = 0; i < overlaps.size(); ++i) {
      const octkeep_overlap &overlap = overlaps[i];
      if (overlap.relation != OCTKEEP_OVERLAP_MERGED) continue;
      const mfem::FiniteElement &element = *space.GetFE(overlap.new_cell);
      at_nodes.SetSize(element.GetDof());
      for (const auto &[node, shape] : nodes_in_child(element, overlap.placement))
        at_nodes[node] = shape * (old_values + starts[overlap.old_cell]);
      if (i + 1 == overlaps.size() || overlaps[i + 1].new_cell != overlap.new_cell)
        write_parent(overlap.new_cell, component, at_nodes, values);
    }
  }

 private:
  // The parent's nodes that lie in a child, with the child's basis functions there.
  using Nodes = std::map<int, mfem::Vector>;

  const Nodes &nodes_in_child(const mfem::FiniteElement &element, std::int32_t placement) {
    const auto [entry, is_new] = children.try_emplace(placement);
    for (int node = 0; is_new && node < element.GetDof(); ++node) {
      const mfem::IntegrationPoint point =
          in_child(element.GetNodes()[node], lineage.all_placements()[placement], element.GetDim());
      if (!mfem::Geometry::CheckPoint(element.GetGeomType(), point, 1e-12)) continue;
      entry->second[node].SetSize(element.GetDof());
      element.CalcShape(point, entry->second[node]);
    }
    return entry->second;
  }

  static mfem::IntegrationPoint in_child(const mfem::IntegrationPoint &in_parent,
                                         const octkeep_placement &placement, int dimension) {
    Point offset{};
    in_parent.Get(offset.data(), dimension);
    mfem::DenseMatrix axes(dimension);
    for (int d = 0; d < dimension; ++d) {
      offset[d] -= placement.origin[d];
      for (int axis = 0; axis < dimension; ++axis) axes(d, axis) = placement.axes[axis][d];
    }
    axes.Invert();
    Point point{};
    axes.Mult(offset.data(), point.data());
    return point_at(point.data());
  }

  void write_parent(int cell, int component, const mfem::Vector &at_nodes, mfem::Vector &values) {
    mfem::Vector coefficients(at_nodes.Size());
    interpolation(*space.GetFE(cell)).MultTranspose(at_nodes, coefficients);
    mfem::Array<int> dofs;
    space.GetElementDofs(cell, dofs);
    space.DofsToVDofs(component, dofs);
    values.SetSubVector(dofs, coefficients);
  }

  // The inverse of the matrix whose column j holds the basis functions at node j.
  const mfem::DenseMatrix &interpolation(const mfem::FiniteElement &element) {
    const auto [entry, is_new] = inverses.try_emplace(&element, element.GetDof());
    if (!is_new) return entry->second;
    mfem::Vector column;
    for (int node = 0; node < element.GetDof(); ++node) {
      entry->second.GetColumnReference(node, column);
      element.CalcShape(element.GetNodes()[node], column);
    }
    entry->second.Invert();
    return entry->second;
  }

  const mfem::FiniteElementSpace &space;
  const Lineage &lineage;
  std::vector<std::size_t> starts;  // of each old cell's values
  std::map<std::int32_t, Nodes> children;
  std::map<const mfem::FiniteElement *, mfem::DenseMatrix> inverses;
};

}  // namespace octkeep::internal::for_mfem

#endif
