// Brings each rank of a distributed mesh the old cells that overlap its new ones, with their
// values.
#ifndef OCTKEEP_DEALII_GENERAL_MIGRATION_HPP
#define OCTKEEP_DEALII_GENERAL_MIGRATION_HPP

#include <algorithm>
#include <octkeep/dealii/general/exchange.hpp>
#include <octkeep/dealii/general/lineage.hpp>
#include <vector>

namespace octkeep::internal {

struct Snapshot {
  Cells cells;
  std::vector<Buffer<double>> values;  // of each field: the coefficients in each cell in turn
};

// Collective. Of this rank's old cells, those that overlap each rank's new ones.
inline std::vector<Slice> slices_by_new_rank(MPI_Comm comm, const Cells &old, const Cells &now) {
  const octkeep_leaf none = {-1, 0, {}};
  std::vector<octkeep_leaf> firsts(static_cast<std::size_t>(size_of(comm)));
  MPI_Allgather(now.size() > 0 ? now.leaves.data() : &none, sizeof none, MPI_BYTE, firsts.data(),
                sizeof none, MPI_BYTE, comm);
  std::vector<Slice> slices(firsts.size());
  std::size_t end = old.size();
  for (std::size_t r = firsts.size(); r-- > 0;) {
    if (firsts[r].tree < 0) continue;
    const auto is_earlier = [&](const octkeep_leaf &leaf) {
      return starts_before(leaf, firsts[r]);
    };
    const auto earlier = static_cast<std::size_t>(
        std::partition_point(old.leaves.begin(), old.leaves.end(), is_earlier) -
        old.leaves.begin());
    const bool straddles = earlier > 0 && contains(old.leaves[earlier - 1], firsts[r]);
    slices[r] = {straddles ? earlier - 1 : earlier, end};
    end = earlier;
  }
  return slices;
}

// Collective.
template <int dim, int spacedim>
Snapshot migrate(const Setup<dim, spacedim> &setup, const Snapshot &old, const Cells &now,
                 Kinds<dim, spacedim> &kinds) {
  const MPI_Comm comm = setup.comm();
  const std::vector<Slice> slices = slices_by_new_rank(comm, old.cells, now);
  const auto by_cell = [&](const Buffer<double> &array, const auto &find_starts) {
    std::vector<Slice> entries = slices;
    on_all_ranks(comm, [&] {
      const Buffer<std::size_t> starts = find_starts();
      for (Slice &slice : entries) slice = {starts[slice.begin], starts[slice.end]};
    });
    return exchange(comm, array, entries);
  };
  Snapshot moved;
  moved.cells = {exchange(comm, old.cells.leaves, slices), exchange(comm, old.cells.kinds, slices),
                 exchange(comm, old.cells.placements, slices),
                 exchange(comm, old.cells.jacobians, slices),
                 by_cell(old.cells.samples, [&] { return sample_starts(old.cells, kinds); })};
  for (std::size_t f = 0; f < old.values.size(); ++f)
    moved.values.push_back(by_cell(
        old.values[f], [&] { return dof_starts(old.cells, kinds.element_of(*setup.fields[f])); }));
  return moved;
}

}  // namespace octkeep::internal

#endif
