// A space's DoFs as the plugin numbers them, with the constraints that its prolongation matrix P
// holds. P gives each local DoF in terms of the true DoFs, on whichever rank they are.
#ifndef OCTKEEP_MFEM_NUMBERING_HPP
#define OCTKEEP_MFEM_NUMBERING_HPP

#include <cstdint>
#include <numeric>
#include <octkeep/cxx/context.hpp>
#include <octkeep/mfem/elements.hpp>
#include <octkeep/mfem/shapes.hpp>

namespace octkeep::internal::for_mfem {

struct ConstraintRows {
  void end_row(std::int32_t dof, double offset) {
    dofs.push_back(dof);
    offsets.push_back(offset);
    starts.push_back(static_cast<std::int64_t>(masters.size()));
  }

  // The rows must stay in place.
  const octkeep_constraints *describe() {
    description.count = dofs.size();
    description.dofs = dofs.data();
    description.starts = starts.data();
    description.masters = masters.data();
    description.weights = weights.data();
    description.offsets = offsets.data();
    description.guessed_count = guessed_count;
    return &description;
  }

  Buffer<std::int32_t> dofs;
  Buffer<std::int64_t> starts = {0};
  Buffer<std::int32_t> masters;
  Buffer<double> weights;
  Buffer<double> offsets;
  std::size_t guessed_count = 0;  // of the last rows
  octkeep_constraints description = sized<octkeep_constraints>();
};

// One rank's rows of P. They refer to the space's own matrix.
class Prolongation {
 public:
  // Collective, as MFEM may have to build the matrix.
  explicit Prolongation(const mfem::FiniteElementSpace &space) {
    if (!is_continuous(space)) return;
    const auto *parallel = dynamic_cast<const mfem::ParFiniteElementSpace *>(&space);
    if (parallel == nullptr) {
      own = rows_of(space.GetConformingProlongation());
      return;
    }
    matrix = parallel->Dof_TrueDof_Matrix();
    matrix->HostRead();
    matrix->GetDiag(diagonal);
    matrix->GetOffd(off_diagonal, column_ids);
    own = rows_of(&diagonal);
    if (off_diagonal.Width() > 0) others = rows_of(&off_diagonal);
    first_dof = parallel->GetMyDofOffset();
    first_true_dof = parallel->GetMyTDofOffset();
  }
  Prolongation(const Prolongation &) = delete;
  Prolongation &operator=(const Prolongation &) = delete;
  ~Prolongation() {
    if (matrix != nullptr) matrix->HypreRead();
  }

  struct Rows {
    int begin(int row) const { return starts != nullptr ? starts[row] : 0; }
    int end(int row) const { return begin(row + 1); }

    const int *starts = nullptr;
    const int *columns = nullptr;
    const double *weights = nullptr;
    int width = 0;
  };

  bool is_identity() const { return own.starts == nullptr; }

  Rows own;     // the columns of this rank's true DoFs
  Rows others;  // those of other ranks', whose global numbers are `column_ids`
  HYPRE_BigInt *column_ids = nullptr;
  std::int64_t first_dof = 0;
  std::int64_t first_true_dof = 0;

 private:
  static Rows rows_of(const mfem::SparseMatrix *matrix) {
    if (matrix == nullptr || matrix->Height() == 0) return {};
    return {matrix->HostReadI(), matrix->HostReadJ(), matrix->HostReadData(), matrix->Width()};
  }

  const mfem::HypreParMatrix *matrix = nullptr;
  mfem::SparseMatrix diagonal;
  mfem::SparseMatrix off_diagonal;
};

// For one component: the rank's true DoFs, then its hanging DoFs, then other ranks' true DoFs.
// No two ranks share a hanging DoF: each has its own copy, with its own constraint.
class Numbering {
 public:
  Numbering(const mfem::FiniteElementSpace &space, const Prolongation &prolongation)
      : space(space),
        local(space, space.GetVSize()),
        true_count(prolongation.is_identity() ? space.GetNDofs()
                                              : prolongation.own.width / space.GetVDim()),
        true_layout(space, true_count * space.GetVDim()),
        owned_count(true_count),
        indices(space.GetNDofs()) {
    if (prolongation.is_identity())
      std::iota(indices.begin(), indices.end(), 0);
    else
      read(prolongation);
    const mfem::Table &table = space.GetElementToDofTable();
    const int *dofs = table.HostReadJ();
    cell_dofs.resize(space.GetNE() > 0 ? table.HostReadI()[space.GetNE()] : 0);
    for (std::size_t i = 0; i < cell_dofs.size(); ++i) cell_dofs[i] = indices[dofs[i]];
  }

  std::size_t size() const { return ids.empty() ? indices.size() : ids.size(); }
  const Layout &layout_of_true_dofs() const { return true_layout; }
  ConstraintRows &hanging_rows() { return hanging; }

  // But for its elements and constraints.
  octkeep_space describe() const {
    auto result = sized<octkeep_space>();
    result.element =
        is_continuous(space) ? OCTKEEP_ELEMENT_CONTINUOUS : OCTKEEP_ELEMENT_DISCONTINUOUS;
    result.dof_count = size();
    result.owned_count = owned_count;
    result.cell_dofs = cell_dofs.data();
    if (!ids.empty()) result.global_ids = ids.data();
    return result;
  }

  // The plugin reads the true DoFs alone.
  Buffer<double> values_of(const mfem::Vector &true_values, int component) const {
    Buffer<double> values(size(), 0);
    const double *from = true_values.HostRead();
    for (int dof = 0; dof < true_count; ++dof)
      values[dof] = from[true_layout.index(dof, component)];
    return values;
  }

  void write(const Buffer<double> &values, int component, double *vector) const {
    for (int dof = 0; dof < space.GetNDofs(); ++dof)
      vector[local.index(dof, component)] = values[indices[dof]];
  }

 private:
  // All components have the same rows, so those of the first serve. Even ids are true DoFs.
  void read(const Prolongation &prolongation) {
    ids.reserve(indices.size() + prolongation.others.width);
    for (int dof = 0; dof < true_count; ++dof)
      ids.push_back(2 * (prolongation.first_true_dof + true_layout.index(dof, 0)));
    for (int dof = 0; dof < space.GetNDofs(); ++dof) {
      indices[dof] = is_hanging(prolongation, local.index(dof, 0)) ? owned_count++ : none;
      if (indices[dof] != none) ids.push_back(2 * (prolongation.first_dof + dof) + 1);
    }
    ghosts.assign(prolongation.others.width, none);
    for (int dof = 0; dof < space.GetNDofs(); ++dof) {
      const int row = local.index(dof, 0);
      if (indices[dof] == none) {
        for_each_master(prolongation, row, [&](int master, double) { indices[dof] = master; });
        continue;
      }
      for_each_master(prolongation, row, [&](int master, double weight) {
        hanging.masters.push_back(master);
        hanging.weights.push_back(weight);
      });
      hanging.end_row(indices[dof], 0);
    }
  }

  // Any other DoF is a true DoF, or a copy of one.
  static bool is_hanging(const Prolongation &prolongation, int row) {
    const Prolongation::Rows &own = prolongation.own;
    const Prolongation::Rows &others = prolongation.others;
    const int own_count = own.end(row) - own.begin(row);
    if (own_count + others.end(row) - others.begin(row) != 1) return true;
    return (own_count == 1 ? own.weights[own.begin(row)] : others.weights[others.begin(row)]) != 1;
  }

  template <class Visit>
  void for_each_master(const Prolongation &prolongation, int row, const Visit &visit) {
    const Prolongation::Rows &own = prolongation.own;
    const Prolongation::Rows &others = prolongation.others;
    for (int j = own.begin(row); j < own.end(row); ++j)
      visit(true_layout.dof(own.columns[j]), own.weights[j]);
    for (int j = others.begin(row); j < others.end(row); ++j) {
      const int column = others.columns[j];
      if (ghosts[column] == none) {
        ghosts[column] = static_cast<std::int32_t>(ids.size());
        ids.push_back(2 * static_cast<std::int64_t>(prolongation.column_ids[column]));
      }
      visit(ghosts[column], others.weights[j]);
    }
  }

  static constexpr std::int32_t none = -1;

  const mfem::FiniteElementSpace &space;
  Layout local;
  int true_count;
  Layout true_layout;
  int owned_count;
  Buffer<std::int32_t> indices;  // of MFEM's local DoFs
  Buffer<std::int32_t> ghosts;   // the indices of other ranks' columns
  Buffer<std::int32_t> cell_dofs;
  Buffer<std::int64_t> ids;
  ConstraintRows hanging;
};

}  // namespace octkeep::internal::for_mfem

#endif
