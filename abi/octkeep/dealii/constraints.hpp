// Splits AffineConstraints into the rows of each component, and finds the fields whose rows are
// equal and which may therefore share a space.
#ifndef OCTKEEP_DEALII_CONSTRAINTS_HPP
#define OCTKEEP_DEALII_CONSTRAINTS_HPP

#include <deal.II/lac/affine_constraints.h>

#include <octkeep/dealii/numbering.hpp>
#include <octkeep/dealii/vectors.hpp>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

namespace octkeep::internal {

// A row with masters in another channel. A channel is a component's real or imaginary part, and has
// the number part * component_count + component.
struct Tie {
  struct Term {
    std::size_t channel;
    std::int32_t node;
    double weight;
  };
  std::int32_t node;
  double offset;
  std::vector<Term> terms;
};

// The arrays of an octkeep_constraints, for the owned DoFs of one component.
struct ConstraintRows {
  unsigned component = 0;
  Buffer<std::int32_t> dofs;
  Buffer<std::int64_t> starts = {0};
  Buffer<std::int32_t> masters;
  Buffer<double> weights;
  Buffer<double> offsets;
  std::size_t guessed_count = 0;  // of the last rows
  std::vector<Tie> ties;          // which are not among the rows above
  std::string left_out;  // why a row that the plugin cannot take is missing; empty if none is
};

inline bool operator==(const ConstraintRows &a, const ConstraintRows &b) {
  return std::tie(a.guessed_count, a.offsets, a.dofs, a.starts, a.masters, a.weights) ==
         std::tie(b.guessed_count, b.offsets, b.dofs, b.starts, b.masters, b.weights);
}

// Of the owned nodes.
inline std::vector<bool> constrained_nodes(const ConstraintRows &rows, std::size_t owned_count) {
  std::vector<bool> has_row(owned_count);
  for (const std::int32_t node : rows.dofs) has_row[static_cast<std::size_t>(node)] = true;
  for (const Tie &tie : rows.ties) has_row[static_cast<std::size_t>(tie.node)] = true;
  return has_row;
}

inline octkeep_constraints constraints_of(const ConstraintRows &rows) {
  auto result = sized<octkeep_constraints>();
  result.count = rows.dofs.size();
  result.dofs = rows.dofs.data();
  result.starts = rows.starts.data();
  result.masters = rows.masters.data();
  result.weights = rows.weights.data();
  result.offsets = rows.offsets.data();
  result.guessed_count = rows.guessed_count;
  return result;
}

// Fields that ties join. In the rows, index i * fields.size() + k is node i of the k-th.
struct Coupling {
  std::vector<std::size_t> fields;
  ConstraintRows rows;
};

// The constraints of each field that the plugin moves.
struct FieldConstraints {
  static constexpr std::size_t none = -std::size_t{1};
  std::vector<ConstraintRows> sets;
  std::vector<std::size_t> of_field;  // an index of `sets`, or none
  std::vector<Coupling> couplings;    // whose rows replace those of their fields
};

// On a shared mesh, call it within a WholeSharedMesh.
template <int dim, int spacedim>
void make_hanging_constraints(const dealii::DoFHandler<dim, spacedim> &dofs,
                              dealii::AffineConstraints<double> &constraints) {
  if (is_partitioned(kind_of(dofs.get_triangulation())))
    reinit(constraints, dofs.locally_owned_dofs(),
           dealii::DoFTools::extract_locally_relevant_dofs(dofs));
  dealii::DoFTools::make_hanging_node_constraints(dofs, constraints);
}

// Reads the rows of each component, for the real or the imaginary part of a vector.
template <class Number>
class ConstraintReader {
 public:
  ConstraintReader(const dealii::AffineConstraints<Number> &constraints, Numbering &numbering,
                   unsigned part = 0)
      : constraints(constraints),
        numbering(numbering),
        part(part),
        rows(numbering.component_count()) {}

  std::vector<ConstraintRows> read() && {
    make_room();
    const auto lines = constraints.get_lines();
    for_each_owned([&](const Line &line, Numbering::ComponentNode at) {
      if (&lines.back() - &line >= 8) prefetch((&line)[8]);
      add(line, at);
    });
    for (ConstraintRows &r : rows) {
      r.masters.resize(static_cast<std::size_t>(r.starts.back()));
      r.weights.resize(r.masters.size());
    }
    return std::move(rows);
  }

 private:
  using Line = typename dealii::AffineConstraints<Number>::ConstraintLine;

  template <class Visit>
  void for_each_owned(const Visit &visit) {
    for (const Line &line : constraints.get_lines())
      if (const auto at = numbering.owned_node(line.index); at.component >= 0) visit(line, at);
  }

  // Each line's entries are an allocation of their own, which the processor cannot foresee. Unless
  // this is inlined, GCC drops it as having no effect.
  static DEAL_II_ALWAYS_INLINE void prefetch(const Line &line) {
    const auto *entries = line.entries.data();
    for (std::size_t i = 0; i < line.entries.size(); i += 64 / sizeof *entries)
      __builtin_prefetch(entries + i);
  }

  void make_room() {
    std::vector<std::size_t> lines(rows.size());
    std::vector<std::size_t> entries(rows.size());
    for_each_owned([&](const Line &line, Numbering::ComponentNode at) {
      ++lines[static_cast<std::size_t>(at.component)];
      entries[static_cast<std::size_t>(at.component)] += line.entries.size();
    });
    for (unsigned c = 0; c < rows.size(); ++c) {
      rows[c].component = c;
      rows[c].dofs.reserve(lines[c]);
      rows[c].starts.reserve(lines[c] + 1);
      rows[c].offsets.reserve(lines[c]);
      rows[c].masters.resize(entries[c]);
      rows[c].weights.resize(entries[c]);
    }
  }

  void add(const Line &line, Numbering::ComponentNode at) {
    const auto c = static_cast<unsigned>(at.component);
    ConstraintRows &to = rows[c];
    if (!is_continuous(numbering.element(c)))
      return leave_out(to, line, "of the discontinuous " + numbering.element(c).name);
    if constexpr (part_count<Number> == 2)
      for (const auto &entry : line.entries)
        if (entry.second.imag() != 0) return add_tie(line, at);
    std::size_t count = line.entries.size();
    const auto *entries = line.entries.data();
    std::int32_t *masters = to.masters.data() + to.starts.back();
    double *weights = to.weights.data() + to.starts.back();
    const auto copy_weight_and_get_master = [=](std::size_t i) {
      weights[i] = std::real(entries[i].second);
      return entries[i].first;
    };
    numbering.local_dofs().translate(count, copy_weight_and_get_master, masters);
    if (!numbering.is_scalar() && !locals_to_nodes(masters, weights, count, at.component))
      return add_tie(line, at);
    to.dofs.push_back(at.node);
    to.starts.push_back(to.starts.back() + static_cast<std::int64_t>(count));
    to.offsets.push_back(part_of(line.inhomogeneity, part));
  }

  void add_tie(const Line &line, Numbering::ComponentNode at) {
    const auto c = static_cast<unsigned>(at.component);
    Tie tie = {at.node, part_of(line.inhomogeneity, part), {}};
    for (const auto &entry : line.entries) {
      if (entry.second == Number()) continue;
      const Numbering::ComponentNode master = numbering.any_node(entry.first);
      if (master.component < 0)
        return leave_out(rows[c], line, "to a DoF that has no mass or is not locally relevant");
      const auto other = static_cast<unsigned>(master.component);
      if (numbering.first_with_same_basis(other) != numbering.first_with_same_basis(c))
        return leave_out(rows[c], line, "to a component with another element");
      tie.terms.push_back({part * rows.size() + other, master.node, part_of(entry.second, 0)});
      if (const double imaginary = part_of(entry.second, 1); imaginary != 0)
        tie.terms.push_back(
            {(1 - part) * rows.size() + other, master.node, part == 0 ? -imaginary : imaginary});
    }
    rows[c].ties.push_back(std::move(tie));
  }

  // Drops masters of weight zero. Until they are closed, the hanging-node constraints of some
  // systems have one for each DoF of the other components.
  bool locals_to_nodes(std::int32_t *masters, double *weights, std::size_t &count,
                       std::int32_t component) const {
    for (std::size_t i = 0, given = std::exchange(count, 0); i < given; ++i) {
      if (weights[i] == 0) continue;
      const Numbering::ComponentNode at = numbering.node_of(masters[i]);
      if (at.component != component) return false;
      masters[count] = at.node;
      weights[count++] = weights[i];
    }
    return true;
  }

  static void leave_out(ConstraintRows &to, const Line &line, const std::string &reason) {
    if (to.left_out.empty())
      to.left_out = "a constraint ties its DoF " + std::to_string(line.index) + " " + reason;
  }

  const dealii::AffineConstraints<Number> &constraints;
  Numbering &numbering;
  unsigned part;
  std::vector<ConstraintRows> rows;
};

// Points each field to the first set with its basis and the same rows on every rank. Collective.
inline void share_equal_sets(MPI_Comm comm, const Numbering &numbering,
                             FieldConstraints &constraints) {
  const std::vector<ConstraintRows> &sets = constraints.sets;
  const std::size_t n = sets.size();
  if (n <= 1) return;
  const auto are_equal = [&](const ConstraintRows &a, const ConstraintRows &b) {
    return numbering.first_with_same_basis(a.component) ==
               numbering.first_with_same_basis(b.component) &&
           a == b;
  };
  std::vector<int> same(n * n);
  for (std::size_t s = 0; s < n; ++s) {
    int *row = &same[s * n];
    std::size_t first = 0;
    while (first < s && !are_equal(sets[first], sets[s])) ++first;
    // Equality is transitive, so s equals whatever its first equal does.
    for (std::size_t other = 0; other < s; ++other)
      row[other] = static_cast<int>(other >= first && same[other * n + first] != 0);
    row[s] = 1;
  }
  MPI_Allreduce(MPI_IN_PLACE, same.data(), static_cast<int>(same.size()), MPI_INT, MPI_MIN, comm);
  for (std::size_t &set : constraints.of_field) {
    if (set == FieldConstraints::none) continue;
    const int *row = &same[set * n];
    set = static_cast<std::size_t>(std::find(row, row + n, 1) - row);
  }
}

}  // namespace octkeep::internal

#endif
