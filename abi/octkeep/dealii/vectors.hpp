// Copies between deal.II's vector classes and arrays of doubles in slot order.
#ifndef OCTKEEP_DEALII_VECTORS_HPP
#define OCTKEEP_DEALII_VECTORS_HPP

#include <deal.II/lac/block_vector_base.h>
#include <deal.II/lac/la_parallel_vector.h>

#include <algorithm>
#include <numeric>
#include <octkeep/dealii/slots.hpp>
#include <string>
#include <type_traits>
#include <vector>

namespace octkeep::internal {

// deal.II's own distributed vector, whose owned entries are a plain array.
template <class Vector>
constexpr bool is_native =
    std::is_same_v<Vector, dealii::LinearAlgebra::distributed::Vector<typename Vector::value_type>>;

// Trilinos's and PETSc's, which set many entries in one call and are read-only when ghosted.
template <class Vector, class = void>
constexpr bool is_wrapper = false;
template <class Vector>
inline constexpr bool is_wrapper<
    Vector, std::void_t<decltype(std::declval<Vector &>().set(
                std::vector<GlobalIndex>(), std::vector<typename Vector::value_type>()))>> = true;

// Calls visit(block, the global index of its first entry). A plain vector is one block.
template <class Vector, class Visit>
void for_each_block(Vector &vector, const Visit &visit) {
  if constexpr (dealii::IsBlockVector<std::remove_const_t<Vector>>::value) {
    GlobalIndex offset = 0;
    for (unsigned b = 0; b < vector.n_blocks(); offset += vector.block(b++).size())
      visit(vector.block(b), offset);
  } else {
    visit(vector, GlobalIndex{0});
  }
}

// The owned runs that fall in a block, with indices that count from its start.
inline std::vector<Slots::Run> runs_in_block(const Slots &slots, GlobalIndex offset,
                                             GlobalIndex size) {
  std::vector<Slots::Run> runs;
  for (const Slots::Run &run : slots.runs()) {
    const GlobalIndex first = std::max(run.first, offset);
    const GlobalIndex end = std::min(run.first + run.count, offset + size);
    if (first < end)
      runs.push_back(
          {first - offset, end - first, run.slot + static_cast<std::int32_t>(first - run.first)});
  }
  return runs;
}

inline std::vector<GlobalIndex> indices_of(const Slots::Run &run) {
  std::vector<GlobalIndex> indices(run.count);
  std::iota(indices.begin(), indices.end(), run.first);
  return indices;
}

template <class Vector>
void check_layout(const Vector *vector, const Slots &slots, const std::string &role) {
  if (vector == nullptr) fail(OCTKEEP_ERROR_ARGUMENT, role + " is a null pointer.");
  if (vector->size() != slots.global_size())
    fail(OCTKEEP_ERROR_ARGUMENT,
         role + " has " + std::to_string(vector->size()) + " entries, and the DoFHandler " +
             std::to_string(slots.global_size()) + ". Call reinit() after distribute_dofs().");
  for_each_block(*vector, [&](const auto &block, GlobalIndex offset) {
    if constexpr (is_native<std::decay_t<decltype(block)>>)
      for (const Slots::Run &run : runs_in_block(slots, offset, block.size()))
        if (!block.in_local_range(run.first) || !block.in_local_range(run.first + run.count - 1))
          fail(OCTKEEP_ERROR_ARGUMENT, role +
                                           " does not own the DoFHandler's locally owned DoFs. "
                                           "Call reinit() with locally_owned_dofs().");
  });
}

template <class Vector>
void check_writable(const Vector *vector, const Slots &slots, const std::string &role) {
  check_layout(vector, slots, role);
  for_each_block(*vector, [&](const auto &block, GlobalIndex /*offset*/) {
    if constexpr (is_wrapper<std::decay_t<decltype(block)>>)
      if (block.has_ghost_elements())
        fail(OCTKEEP_ERROR_ARGUMENT,
             role + " has ghost entries, which makes it read-only. Pass one without.");
  });
}

template <class Vector>
void read_owned(const Vector &vector, const Slots &slots, double *values) {
  for_each_block(vector, [&](const auto &block, GlobalIndex offset) {
    for (const Slots::Run &run : runs_in_block(slots, offset, block.size())) {
      if constexpr (is_native<std::decay_t<decltype(block)>>) {
        const auto *from = block.begin() + block.get_partitioner()->global_to_local(run.first);
        std::copy_n(from, run.count, values + run.slot);
      } else {
        const std::vector<GlobalIndex> indices = indices_of(run);
        block.extract_subvector_to(indices.begin(), indices.end(), values + run.slot);
      }
    }
  });
}

template <class Block>
bool can_read_ghost(const Block &block, GlobalIndex index) {
  if constexpr (is_native<Block>)
    return block.in_local_range(index) ||
           (block.has_ghost_elements() && block.get_partitioner()->is_ghost_entry(index));
  else if constexpr (is_wrapper<Block>)
    return block.has_ghost_elements();
  else
    return true;
}

template <class Vector>
void read_ghosts(const Vector &vector, const Slots &slots, double *values,
                 const std::string &role) {
  for_each_block(vector, [&](const auto &block, GlobalIndex offset) {
    const GlobalIndex size = block.size();
    for (std::size_t i = 0; i < slots.ghosts().size(); ++i) {
      const GlobalIndex index = slots.ghosts()[i] - offset;
      if (index >= size) continue;
      if (!can_read_ghost(block, index))
        fail(OCTKEEP_ERROR_ARGUMENT,
             role + " lacks the ghost value of DoF " + std::to_string(index + offset) +
                 ". Pass a vector with the locally relevant DoFs as ghosts, and call "
                 "update_ghost_values() first.");
      block.extract_subvector_to(&index, &index + 1, values + slots.owned_count() + i);
    }
  });
}

// Collective.
template <class Vector>
void write_owned(Vector &vector, const Slots &slots, const double *values) {
  using Number = typename Vector::value_type;
  const auto narrow = [](double value) { return static_cast<Number>(value); };
  for_each_block(vector, [&](auto &block, GlobalIndex offset) {
    using Block = std::decay_t<decltype(block)>;
    for (const Slots::Run &run : runs_in_block(slots, offset, block.size())) {
      const double *from = values + run.slot;
      if constexpr (is_native<Block>)
        std::transform(from, from + run.count,
                       block.begin() + block.get_partitioner()->global_to_local(run.first), narrow);
      else if constexpr (is_wrapper<Block>)
        block.set(indices_of(run), std::vector<Number>(from, from + run.count));
      else
        for (GlobalIndex i = 0; i < run.count; ++i) block(run.first + i) = narrow(from[i]);
    }
    if constexpr (!is_native<Block>)
      block.compress(dealii::VectorOperation::insert);
    else if (block.has_ghost_elements())
      block.update_ghost_values();
    else
      block.zero_out_ghost_values();
  });
}

}  // namespace octkeep::internal

#endif
