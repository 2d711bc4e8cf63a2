// Essential boundary conditions: the true DoFs that they fix, and the values there.
#ifndef OCTKEEP_MFEM_ESSENTIAL_HPP
#define OCTKEEP_MFEM_ESSENTIAL_HPP

#include <algorithm>
#include <memory>
#include <octkeep/mfem/numbering.hpp>
#include <vector>

namespace octkeep::internal::for_mfem {

// With neither coefficient, the boundary keeps the values of MFEM's own update.
struct EssentialCondition {
  mfem::Array<int> is_essential;  // for each boundary attribute
  int component;                  // -1 for all
  mfem::Coefficient *scalar;
  mfem::VectorCoefficient *vector;
};

inline void restrict_to_true_dofs(const mfem::FiniteElementSpace &space, const mfem::Vector &values,
                                  mfem::Vector &true_values) {
  const mfem::SparseMatrix *restriction =
      is_continuous(space) ? space.GetRestrictionMatrix() : nullptr;
  if (restriction == nullptr) {
    true_values = values;
    return;
  }
  true_values.SetSize(restriction->Height());
  restriction->Mult(values, true_values);
}

class EssentialValues {
 public:
  // Collective. `updated` is the result of MFEM's own update.
  EssentialValues(mfem::FiniteElementSpace &space,
                  const std::vector<EssentialCondition> &conditions, const mfem::Vector &updated)
      : has_condition(space.GetVDim()) {
    if (conditions.empty()) return;
    const std::unique_ptr<mfem::GridFunction> function = function_on(space);
    *function = updated;
    for (const EssentialCondition &condition : conditions) apply(condition, *function);
    std::sort(dofs.begin(), dofs.end());
    dofs.erase(std::unique(dofs.begin(), dofs.end()), dofs.end());
    restrict_to_true_dofs(space, *function, true_values);
  }

  // The same on every rank.
  bool fix(int component) const { return has_condition[component]; }

  void add_rows(int component, const Layout &layout, ConstraintRows &rows) const {
    const double *values = true_values.HostRead();
    for (const int index : dofs)
      if (layout.component(index) == component) rows.end_row(layout.dof(index), values[index]);
  }

 private:
  static std::unique_ptr<mfem::GridFunction> function_on(mfem::FiniteElementSpace &space) {
    auto *parallel = dynamic_cast<mfem::ParFiniteElementSpace *>(&space);
    if (parallel != nullptr) return std::make_unique<mfem::ParGridFunction>(parallel);
    return std::make_unique<mfem::GridFunction>(&space);
  }

  void apply(const EssentialCondition &condition, mfem::GridFunction &function) {
    std::vector<mfem::Coefficient *> coefficients(has_condition.size());
    for (int c = 0; c < static_cast<int>(coefficients.size()); ++c) {
      if (condition.component >= 0 && condition.component != c) continue;
      has_condition[c] = true;
      coefficients[c] = condition.scalar;
    }
    if (condition.scalar != nullptr)
      function.ProjectBdrCoefficient(coefficients.data(), condition.is_essential);
    if (condition.vector != nullptr)
      function.ProjectBdrCoefficient(*condition.vector, condition.is_essential);
    mfem::Array<int> list;
    function.FESpace()->GetEssentialTrueDofs(condition.is_essential, list, condition.component);
    dofs.insert(dofs.end(), list.HostRead(), list.HostRead() + list.Size());
  }

  std::vector<bool> has_condition;  // of each component
  std::vector<int> dofs;
  mfem::Vector true_values;
};

}  // namespace octkeep::internal::for_mfem

#endif
