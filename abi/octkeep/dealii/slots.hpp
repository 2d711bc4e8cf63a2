// Turns deal.II's global DoF indices into slots: 0, 1, ... on this rank, the owned DoFs first and
// in rising order, then the ghosts as they are met.
#ifndef OCTKEEP_DEALII_SLOTS_HPP
#define OCTKEEP_DEALII_SLOTS_HPP

#include <deal.II/base/index_set.h>

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <octkeep/dealii/buffer.hpp>
#include <octkeep/dealii/exception.hpp>
#include <string>
#include <vector>

namespace octkeep::internal {

using GlobalIndex = dealii::types::global_dof_index;

class Slots {
 public:
  // Owned DoFs with consecutive indices. Most numberings give a rank one, or one for each block.
  struct Run {
    GlobalIndex first = 0;
    GlobalIndex count = 0;
    std::int32_t slot = 0;
  };

  explicit Slots(const dealii::IndexSet &owned) : global_count(owned.size()) {
    if (owned.n_elements() > INT32_MAX / 2)
      fail(OCTKEEP_ERROR_UNSUPPORTED, "a rank owns more than 2^30 DoFs. Use more ranks.");
    for (auto interval = owned.begin_intervals(); interval != owned.end_intervals(); ++interval) {
      owned_runs.push_back(
          {*interval->begin(), interval->n_elements(), static_cast<std::int32_t>(owned_total)});
      owned_total += interval->n_elements();
    }
  }

  GlobalIndex global_size() const { return global_count; }
  std::size_t owned_count() const { return owned_total; }
  std::size_t size() const { return owned_total + ghost_indices.size(); }
  const std::vector<Run> &runs() const { return owned_runs; }
  const Buffer<GlobalIndex> &ghosts() const { return ghost_indices; }

  // The slot of an owned DoF, or -1.
  std::int32_t find_owned(GlobalIndex index) {
    if (!holds(recent, index)) {
      const auto next = std::upper_bound(owned_runs.begin(), owned_runs.end(), index,
                                         [](GlobalIndex i, const Run &r) { return i < r.first; });
      if (next == owned_runs.begin() || !holds(next[-1], index)) return -1;
      recent = next[-1];
    }
    return slot_in(recent, index);
  }

  // to[i] = the slot of index_of(i), for i < count. New ghosts get new slots.
  template <class IndexOf>
  void translate(std::size_t count, const IndexOf &index_of, std::int32_t *to) {
    Run run = recent;  // a copy stays in registers, as no store can alias it
    for (std::size_t i = 0; i < count; ++i) {
      const GlobalIndex index = index_of(i);
      if (holds(run, index)) {
        to[i] = slot_in(run, index);
      } else {
        to[i] = find_or_add(index);
        run = recent;
      }
    }
  }

  Buffer<std::int64_t> global_indices() const {
    Buffer<std::int64_t> indices(size());
    for (const Run &run : owned_runs) {
      std::int64_t *first = indices.data() + run.slot;
      std::iota(first, first + run.count, static_cast<std::int64_t>(run.first));
    }
    std::copy(ghost_indices.begin(), ghost_indices.end(), indices.data() + owned_total);
    return indices;
  }

 private:
  static bool holds(const Run &run, GlobalIndex index) { return index - run.first < run.count; }
  static std::int32_t slot_in(const Run &run, GlobalIndex index) {
    return run.slot + static_cast<std::int32_t>(index - run.first);
  }

  std::int32_t find_or_add(GlobalIndex index) {
    if (const std::int32_t slot = find_owned(index); slot >= 0) return slot;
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
  std::vector<Run> owned_runs;
  Run recent;
  Buffer<GlobalIndex> ghost_indices;
  Buffer<std::uint32_t> ghost_table;  // open addressing: 1 + a place in ghost_indices, or 0
};

}  // namespace octkeep::internal

#endif
