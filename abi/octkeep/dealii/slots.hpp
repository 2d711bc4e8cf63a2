// Turns deal.II's global DoF indices into slots: 0, 1, ... on this rank, the owned DoFs first and
// in rising order, then the ghosts as they are met.
#ifndef OCTKEEP_DEALII_SLOTS_HPP
#define OCTKEEP_DEALII_SLOTS_HPP

#include <deal.II/base/index_set.h>

#include <algorithm>
#include <cstdint>
#include <octkeep/dealii/exception.hpp>
#include <string>
#include <unordered_map>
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
  const std::vector<GlobalIndex> &ghosts() const { return ghost_indices; }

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

  std::vector<std::int64_t> global_indices() const {
    std::vector<std::int64_t> indices;
    indices.reserve(size());
    for (const Run &run : owned_runs)
      for (GlobalIndex i = 0; i < run.count; ++i)
        indices.push_back(static_cast<std::int64_t>(run.first + i));
    indices.insert(indices.end(), ghost_indices.begin(), ghost_indices.end());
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
    const auto [entry, is_new] = ghost_slots.try_emplace(index, static_cast<std::int32_t>(size()));
    if (is_new) ghost_indices.push_back(index);
    return entry->second;
  }

  GlobalIndex global_count;
  std::size_t owned_total = 0;
  std::vector<Run> owned_runs;
  Run recent;
  std::vector<GlobalIndex> ghost_indices;
  std::unordered_map<GlobalIndex, std::int32_t> ghost_slots;
};

}  // namespace octkeep::internal

#endif
