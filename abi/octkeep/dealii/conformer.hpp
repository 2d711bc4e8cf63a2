// Gives the old fields' hanging entries the values of their constraints, if the host has not.
// Building those constraints costs as much as a transfer, so it waits until a field needs them.
#ifndef OCTKEEP_DEALII_CONFORMER_HPP
#define OCTKEEP_DEALII_CONFORMER_HPP

#include <map>
#include <octkeep/dealii/seams.hpp>
#include <octkeep/dealii/way.hpp>
#include <optional>
#include <set>
#include <vector>

namespace octkeep::internal {

// Its members are collective. The mesh must outlive it.
template <int dim, int spacedim>
class Conformer {
 public:
  Conformer(const Setup<dim, spacedim> &setup, const Discretization<dim, spacedim> &mesh)
      : setup(setup), numbering(mesh.numbering) {
    if (std::none_of(setup.fields.begin(), setup.fields.end(),
                     [&](const auto &field) { return counts(*field); }))
      return;
    on_all_ranks(setup.comm(), [&] { seams = find_seams(setup.dofs, mesh, Seams::all); });
    if (setup.begins_late && on_any_rank(setup.comm(), !seams.empty())) read_rows();
  }

  // The arrays with those entries set, or nothing if they were.
  std::optional<Arrays> conformed(const Arrays &arrays) {
    const std::set<std::size_t> broken = find_broken(arrays);
    if (broken.empty()) return std::nullopt;
    if (!dofs) read_rows();
    const GhostFetcher fetcher(setup.context.communicators().plugin, *dofs);
    std::optional<Arrays> result;
    on_all_ranks(setup.comm(), [&] {
      result = arrays;
      for (const std::size_t a : broken) (*result)[a].resize(dofs->size());
    });
    const octkeep_constraints given = constraints_of(rows);
    for (const std::size_t a : broken) {
      double *values = (*result)[a].data();
      fetcher.fetch(values);
      for (std::size_t row = 0; row < given.count; ++row) {
        double sum = 0;
        for (std::int64_t j = given.starts[row]; j < given.starts[row + 1]; ++j)
          sum += given.weights[j] * values[given.masters[j]];
        values[given.dofs[row]] = sum;
      }
      fetcher.fetch(values);
    }
    return result;
  }

 private:
  bool counts(const Field<spacedim> &field) const {
    return !field.is_cell_data && affects_mass(field) &&
           is_continuous(setup.elements[field.component]);
  }

  std::set<std::size_t> find_broken(const Arrays &arrays) const {
    std::vector<Jump> jumps(setup.fields.size());
    on_all_ranks(setup.comm(), [&] {
      std::map<const Basis *, std::vector<std::vector<double>>> tables;
      for (std::size_t f = 0; f < jumps.size(); ++f) {
        const Field<spacedim> &field = *setup.fields[f];
        if (!counts(field)) continue;
        const double *array = arrays[setup.sources.array_of(field)].data();
        const Element &element = setup.elements[numbering.first_with_same_basis(field.component)];
        for_each_seam(seams, numbering, field.component,
                      [&](const Seam &seam, unsigned fe, const std::int32_t *nodes) {
                        auto &integrals = tables[&element.bases[fe]];
                        if (integrals.empty()) integrals = face_integrals(element.bases[fe]);
                        jumps[f].add(integrals[seam.number], seam.weight, [&](unsigned k) {
                          return array[numbering.local_of(field.component,
                                                          static_cast<std::size_t>(nodes[k]))];
                        });
                      });
      }
    });
    merge_jumps(setup.context.communicators().plugin, jumps);
    std::vector<int> is_broken(jumps.size());
    for (std::size_t f = 0; f < jumps.size(); ++f)
      is_broken[f] = jumps[f].cancels(setup.sources.vectors.epsilon) ? 0 : 1;
    // Sums may differ in their last bits from rank to rank, and verdicts must not.
    MPI_Bcast(is_broken.data(), static_cast<int>(is_broken.size()), MPI_INT, 0, setup.comm());
    std::set<std::size_t> broken;
    for (std::size_t f = 0; f < jumps.size(); ++f)
      if (is_broken[f] != 0) broken.insert(setup.sources.array_of(*setup.fields[f]));
    return broken;
  }

  // By local DoF, for all components at once.
  void read_rows() {
    on_all_ranks(setup.comm(), [&] {
      const WholeSharedMesh<dim, spacedim> whole(setup.dofs.get_triangulation());
      dealii::AffineConstraints<double> hanging;
      make_hanging_constraints(setup.dofs, hanging);
      hanging.close();
      LocalDofs wider = numbering.local_dofs();
      for (const auto &line : hanging.get_lines()) {
        const std::int32_t dof = wider.find_owned(line.index);
        if (dof < 0) continue;
        const std::size_t first = rows.masters.size();
        rows.masters.resize(first + line.entries.size());
        wider.translate(
            line.entries.size(), [&](std::size_t j) { return line.entries[j].first; },
            rows.masters.data() + first);
        for (const auto &entry : line.entries) rows.weights.push_back(entry.second);
        rows.dofs.push_back(dof);
        rows.starts.push_back(static_cast<std::int64_t>(rows.masters.size()));
      }
      dofs = std::move(wider);
    });
  }

  Setup<dim, spacedim> setup;
  const Numbering &numbering;
  Buffer<Seam> seams;
  std::optional<LocalDofs> dofs;  // the numbering's, and then the rows' other masters
  ConstraintRows rows;
};

}  // namespace octkeep::internal

#endif
