// Copies between deal.II's vector classes and arrays of doubles in the order of the local indices.
#ifndef OCTKEEP_DEALII_VECTORS_HPP
#define OCTKEEP_DEALII_VECTORS_HPP

#include <deal.II/lac/block_vector_base.h>
#include <deal.II/lac/la_parallel_vector.h>

#include <algorithm>
#include <numeric>
#include <octkeep/dealii/local_dofs.hpp>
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

// The owned ranges that fall in a block, with indices that count from its start.
inline std::vector<LocalDofs::Range> ranges_in_block(const LocalDofs &dofs, GlobalIndex offset,
                                                     GlobalIndex size) {
  std::vector<LocalDofs::Range> ranges;
  for (const LocalDofs::Range &range : dofs.ranges()) {
    const GlobalIndex first = std::max(range.first, offset);
    const GlobalIndex end = std::min(range.first + range.count, offset + size);
    if (first < end)
      ranges.push_back({first - offset, end - first,
                        range.local + static_cast<std::int32_t>(first - range.first)});
  }
  return ranges;
}

inline std::vector<GlobalIndex> indices_of(const LocalDofs::Range &range) {
  std::vector<GlobalIndex> indices(range.count);
  std::iota(indices.begin(), indices.end(), range.first);
  return indices;
}

template <class Vector>
void check_layout(const Vector *vector, const LocalDofs &dofs, const std::string &role) {
  if (vector == nullptr) fail(OCTKEEP_ERROR_ARGUMENT, role + " is a null pointer.");
  if (vector->size() != dofs.global_size())
    fail(OCTKEEP_ERROR_ARGUMENT,
         role + " has " + std::to_string(vector->size()) + " entries, and the DoFHandler " +
             std::to_string(dofs.global_size()) + ". Call reinit() after distribute_dofs().");
  for_each_block(*vector, [&](const auto &block, GlobalIndex offset) {
    if constexpr (is_native<std::decay_t<decltype(block)>>)
      for (const LocalDofs::Range &range : ranges_in_block(dofs, offset, block.size()))
        if (!block.in_local_range(range.first) ||
            !block.in_local_range(range.first + range.count - 1))
          fail(OCTKEEP_ERROR_ARGUMENT, role +
                                           " does not own the DoFHandler's locally owned DoFs. "
                                           "Call reinit() with locally_owned_dofs().");
  });
}

template <class Vector>
void check_writable(const Vector *vector, const LocalDofs &dofs, const std::string &role) {
  check_layout(vector, dofs, role);
  for_each_block(*vector, [&](const auto &block, GlobalIndex /*offset*/) {
    if constexpr (is_wrapper<std::decay_t<decltype(block)>>)
      if (block.has_ghost_elements())
        fail(OCTKEEP_ERROR_ARGUMENT,
             role + " has ghost entries, which makes it read-only. Pass one without.");
  });
}

template <class Vector, class = void>
constexpr bool extracts_ranges = false;
template <class Vector>
inline constexpr bool extracts_ranges<
    Vector, std::void_t<decltype(std::declval<const Vector &>().extract_subvector_to(
                std::declval<const GlobalIndex *>(), std::declval<const GlobalIndex *>(),
                std::declval<typename Vector::value_type *>()))>> = true;

// Tpetra's vectors have no extract_subvector_to() for iterators.
template <class Block>
void extract(const Block &block, const GlobalIndex *indices, std::size_t count, double *values) {
  if constexpr (extracts_ranges<Block>)
    block.extract_subvector_to(indices, indices + count, values);
  else
    for (std::size_t i = 0; i < count; ++i) values[i] = block(indices[i]);
}

template <class Vector>
void read_owned(const Vector &vector, const LocalDofs &dofs, double *values) {
  for_each_block(vector, [&](const auto &block, GlobalIndex offset) {
    for (const LocalDofs::Range &range : ranges_in_block(dofs, offset, block.size())) {
      if constexpr (is_native<std::decay_t<decltype(block)>>) {
        const auto *from = block.begin() + block.get_partitioner()->global_to_local(range.first);
        std::copy_n(from, range.count, values + range.local);
      } else {
        const std::vector<GlobalIndex> indices = indices_of(range);
        extract(block, indices.data(), indices.size(), values + range.local);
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
void read_ghosts(const Vector &vector, const LocalDofs &dofs, double *values,
                 const std::string &role) {
  for_each_block(vector, [&](const auto &block, GlobalIndex offset) {
    const GlobalIndex size = block.size();
    for (std::size_t i = 0; i < dofs.ghosts().size(); ++i) {
      const GlobalIndex index = dofs.ghosts()[i] - offset;
      if (index >= size) continue;
      if (!can_read_ghost(block, index))
        fail(OCTKEEP_ERROR_ARGUMENT,
             role + " lacks the ghost value of DoF " + std::to_string(index + offset) +
                 ". Pass a vector with the locally relevant DoFs as ghosts, and call "
                 "update_ghost_values() first.");
      extract(block, &index, 1, values + dofs.owned_count() + i);
    }
  });
}

// Collective.
template <class Vector>
void write_owned(Vector &vector, const LocalDofs &dofs, const double *values) {
  using Number = typename Vector::value_type;
  const auto narrow = [](double value) { return static_cast<Number>(value); };
  for_each_block(vector, [&](auto &block, GlobalIndex offset) {
    using Block = std::decay_t<decltype(block)>;
    for (const LocalDofs::Range &range : ranges_in_block(dofs, offset, block.size())) {
      const double *from = values + range.local;
      if constexpr (is_native<Block>)
        std::transform(from, from + range.count,
                       block.begin() + block.get_partitioner()->global_to_local(range.first),
                       narrow);
      else if constexpr (is_wrapper<Block>)
        block.set(indices_of(range), std::vector<Number>(from, from + range.count));
      else
        for (GlobalIndex i = 0; i < range.count; ++i) block(range.first + i) = narrow(from[i]);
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
