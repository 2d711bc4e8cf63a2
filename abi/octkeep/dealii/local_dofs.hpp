// Turns deal.II's global DoF indices into local ones: 0, 1, ... on this rank, the owned DoFs first
// and in rising order, then the ghosts as they are met.
#ifndef OCTKEEP_DEALII_LOCAL_DOFS_HPP
#define OCTKEEP_DEALII_LOCAL_DOFS_HPP

#include <deal.II/base/index_set.h>

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <octkeep/cxx/buffer.hpp>
#include <octkeep/cxx/error.hpp>
#include <string>
#include <vector>

namespace octkeep::internal {

using GlobalIndex = dealii::types::global_dof_index;

class LocalDofs {
 public:
  // Owned DoFs with consecutive indices. Most numberings give a rank one, or one for each block.
  struct Range {
    GlobalIndex first = 0;
    GlobalIndex count = 0;
    std::int32_t local = 0;
  };

  explicit LocalDofs(const dealii::IndexSet &owned) : global_count(owned.size()) {
    if (owned.n_elements() > INT32_MAX / 2)
      fail(OCTKEEP_ERROR_UNSUPPORTED, "a rank owns more than 2^30 DoFs. Use more ranks.");
    for (auto interval = owned.begin_intervals(); interval != owned.end_intervals(); ++interval) {
      owned_ranges.push_back(
          {*interval->begin(), interval->n_elements(), static_cast<std::int32_t>(owned_total)});
      owned_total += interval->n_elements();
    }
  }

  // The same DoFs within an array of all, in which the local index is the global one.
  static LocalDofs within_all(const dealii::IndexSet &owned) {
    LocalDofs dofs(owned);
    for (Range &range : dofs.owned_ranges) range.local = static_cast<std::int32_t>(range.first);
    dofs.owned_total = dofs.global_count;
    return dofs;
  }

  GlobalIndex global_size() const { return global_count; }
  std::size_t owned_count() const { return owned_total; }
  std::size_t size() const { return owned_total + ghost_indices.size(); }
  const std::vector<Range> &ranges() const { return owned_ranges; }
  const Buffer<GlobalIndex> &ghosts() const { return ghost_indices; }

  // The local index of an owned DoF, or -1.
  std::int32_t find_owned(GlobalIndex index) {
    if (!holds(recent, index)) {
      const auto next = std::upper_bound(owned_ranges.begin(), owned_ranges.end(), index,
                                         [](GlobalIndex i, const Range &r) { return i < r.first; });
      if (next == owned_ranges.begin() || !holds(next[-1], index)) return -1;
      recent = next[-1];
    }
    return local_in(recent, index);
  }

  // to[i] = the local index of index_of(i), for i < count. New ghosts get new indices.
  template <class IndexOf>
  void translate(std::size_t count, const IndexOf &index_of, std::int32_t *to) {
    Range range = recent;  // a copy stays in registers, as no store can alias it
    for (std::size_t i = 0; i < count; ++i) {
      const GlobalIndex index = index_of(i);
      if (holds(range, index)) {
        to[i] = local_in(range, index);
      } else {
        to[i] = find_or_add(index);
        range = recent;
      }
    }
  }

  Buffer<std::int64_t> global_indices() const {
    Buffer<std::int64_t> indices(size());
    for (const Range &range : owned_ranges) {
      std::int64_t *first = indices.data() + range.local;
      std::iota(first, first + range.count, static_cast<std::int64_t>(range.first));
    }
    std::copy(ghost_indices.begin(), ghost_indices.end(), indices.data() + owned_total);
    return indices;
  }

 private:
  static bool holds(const Range &range, GlobalIndex index) {
    return index - range.first < range.count;
  }
  static std::int32_t local_in(const Range &range, GlobalIndex index) {
    return range.local + static_cast<std::int32_t>(index - range.first);
  }

  std::int32_t find_or_add(GlobalIndex index) {
    if (const std::int32_t local = find_owned(index); local >= 0) return local;
    if (index >= global_count)
      fail(OCTKEEP_ERROR_ARGUMENT, "DoF " + std::to_string(index) + " is not among the " +
                                       std::to_string(global_count) +
                                       " of the DoFHandler. Call distribute_dofs() and rebuild "
                                       "the constraints after the mesh has changed.");
    if (2 * ghost_indices.size() >= ghost_table.size()) {
      ghost_table.assign(std::max<std::size_t>(4 * ghost_table.size(), 1024), 0);
      for (std::uint32_t i = 0; i < ghost_indices.size(); ++i) entry_for(ghost_indices[i]) = i + 1;
    }
    std::uint32_t &entry = entry_for(index);
    if (entry == 0) {
      ghost_indices.push_back(index);
      entry = static_cast<std::uint32_t>(ghost_indices.size());
    }
    return static_cast<std::int32_t>(owned_total + entry - 1);
  }

  // The entry that has the ghost, or the empty one where it belongs.
  std::uint32_t &entry_for(GlobalIndex index) {
    for (std::size_t at = index * std::uint64_t{0x9e3779b97f4a7c15} >> 32;; ++at) {
      std::uint32_t &entry = ghost_table[at & (ghost_table.size() - 1)];
      if (entry == 0 || ghost_indices[entry - 1] == index) return entry;
    }
  }

  GlobalIndex global_count;
  std::size_t owned_total = 0;
  std::vector<Range> owned_ranges;
  Range recent;
  Buffer<GlobalIndex> ghost_indices;
  Buffer<std::uint32_t> ghost_table;  // open addressing: 1 + a place in ghost_indices, or 0
};

}  // namespace octkeep::internal

#endif
