// Copies between deal.II's vector classes and arrays of doubles in the order of the local indices.
// A complex vector has two such arrays, for its real and its imaginary part.
#ifndef OCTKEEP_DEALII_VECTORS_HPP
#define OCTKEEP_DEALII_VECTORS_HPP

#include <deal.II/lac/block_vector_base.h>
#include <deal.II/lac/la_parallel_vector.h>

#include <algorithm>
#include <complex>
#include <functional>
#include <limits>
#include <numeric>
#include <octkeep/dealii/local_dofs.hpp>
#include <octkeep/dealii/version.hpp>
#include <string>
#include <type_traits>
#include <vector>

namespace octkeep::internal {

template <class Number>
constexpr unsigned part_count = dealii::numbers::NumberTraits<Number>::is_complex ? 2 : 1;

template <class Number>
double part_of(const Number &value, unsigned part) {
  return part == 0 ? std::real(value) : std::imag(value);
}

// deal.II's own distributed vector, whose owned entries are a plain array.
template <class Vector>
constexpr bool is_native =
    std::is_same_v<Vector, dealii::LinearAlgebra::distributed::Vector<typename Vector::value_type>>;

// Tpetra's vectors have no extract_subvector_to() for iterators.
template <class Vector, class = void>
constexpr bool extracts_ranges = false;
template <class Vector>
inline constexpr bool extracts_ranges<
    Vector, std::void_t<decltype(std::declval<const Vector &>().extract_subvector_to(
                std::declval<const GlobalIndex *>(), std::declval<const GlobalIndex *>(),
                std::declval<typename Vector::value_type *>()))>> = true;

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
  for_each_block(*vector, [&](const auto &block, [[maybe_unused]] GlobalIndex offset) {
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

template <class Number>
void split(const Number *from, std::size_t count, Buffer<double> *parts, std::size_t first) {
  if constexpr (part_count<Number> == 1)
    std::copy_n(from, count, parts->data() + first);
  else
    for (unsigned part = 0; part < 2; ++part)
      for (std::size_t i = 0; i < count; ++i) parts[part][first + i] = part_of(from[i], part);
}

template <class Number>
void join(const Buffer<double> *parts, std::size_t first, std::size_t count, Number *to) {
  using Real = typename dealii::numbers::NumberTraits<Number>::real_type;
  const double *real = parts->data() + first;
  if constexpr (part_count<Number> == 1)
    std::transform(real, real + count, to, [](double value) { return static_cast<Real>(value); });
  else
    for (std::size_t i = 0; i < count; ++i)
      to[i] = {static_cast<Real>(real[i]), static_cast<Real>(parts[1][first + i])};
}

template <class Block>
void extract(const Block &block, const GlobalIndex *indices, std::size_t count,
             typename Block::value_type *values) {
  if constexpr (extracts_ranges<Block>)
    block.extract_subvector_to(indices, indices + count, values);
  else
    for (std::size_t i = 0; i < count; ++i) values[i] = block(indices[i]);
}

// deal.II's serial vector is a plain array too.
template <class Vector>
constexpr bool is_array =
    is_native<Vector> || std::is_same_v<Vector, dealii::Vector<typename Vector::value_type>>;

template <class Block>
auto *address_of(Block &block, GlobalIndex owned) {
  if constexpr (is_native<std::remove_const_t<Block>>)
    return block.begin() + block.get_partitioner()->global_to_local(owned);
  else
    return block.begin() + owned;
}

template <class Vector>
void read_owned(const Vector &vector, const LocalDofs &dofs, Buffer<double> *parts) {
  for_each_block(vector, [&](const auto &block, GlobalIndex offset) {
    for (const LocalDofs::Range &range : ranges_in_block(dofs, offset, block.size())) {
      const auto first = static_cast<std::size_t>(range.local);
      if constexpr (is_array<std::decay_t<decltype(block)>>) {
        split(address_of(block, range.first), range.count, parts, first);
      } else {
        Buffer<typename Vector::value_type> values(range.count);
        extract(block, indices_of(range).data(), range.count, values.data());
        split(values.data(), range.count, parts, first);
      }
    }
  });
}

template <class Block>
bool can_read_ghost([[maybe_unused]] const Block &block, [[maybe_unused]] GlobalIndex index) {
  if constexpr (is_native<Block>)
    return block.in_local_range(index) ||
           (block.has_ghost_elements() && block.get_partitioner()->is_ghost_entry(index));
  else if constexpr (is_wrapper<Block>)
    return block.has_ghost_elements();
  else
    return true;
}

// Calls visit(block, index within it, local index) for the first `count` ghosts.
template <class Vector, class Visit>
void for_each_ghost(Vector &vector, const LocalDofs &dofs, std::size_t count, const Visit &visit) {
  for_each_block(vector, [&](auto &block, GlobalIndex offset) {
    const GlobalIndex size = block.size();
    for (std::size_t i = 0; i < count; ++i)
      if (const GlobalIndex index = dofs.ghosts()[i] - offset; index < size)
        visit(block, index, dofs.owned_count() + i);
  });
}

// Returns whether the vector had them all.
template <class Vector>
bool read_ghosts(const Vector &vector, const LocalDofs &dofs, Buffer<double> *parts) {
  bool has_all = true;
  for_each_ghost(vector, dofs, dofs.ghosts().size(),
                 [&](const auto &block, GlobalIndex index, std::size_t local) {
                   typename Vector::value_type value{};
                   has_all = has_all && can_read_ghost(block, index);
                   if (has_all) extract(block, &index, 1, &value);
                   split(&value, 1, parts, local);
                 });
  return has_all;
}

// For a vector that has all entries on every rank.
template <class Vector>
void write_ghosts(Vector &vector, const LocalDofs &dofs, std::size_t count,
                  const Buffer<double> *parts) {
  for_each_ghost(
      vector, dofs, count,
      [&](auto &block, [[maybe_unused]] GlobalIndex index, [[maybe_unused]] std::size_t local) {
        if constexpr (is_array<std::decay_t<decltype(block)>>)
          join(parts, local, 1, address_of(block, index));
      });
}

// Collective.
template <class Vector>
void write_owned(Vector &vector, const LocalDofs &dofs, const Buffer<double> *parts) {
  for_each_block(vector, [&](auto &block, GlobalIndex offset) {
    using Block = std::decay_t<decltype(block)>;
    for (const LocalDofs::Range &range : ranges_in_block(dofs, offset, block.size())) {
      const auto first = static_cast<std::size_t>(range.local);
      if constexpr (is_array<Block>) {
        join(parts, first, range.count, address_of(block, range.first));
      } else {
        std::vector<typename Vector::value_type> values(range.count);
        join(parts, first, range.count, values.data());
        if constexpr (is_wrapper<Block>)
          block.set(indices_of(range), values);
        else
          for (GlobalIndex i = 0; i < range.count; ++i) block(range.first + i) = values[i];
      }
    }
    if constexpr (!is_native<Block>)
      block.compress(dealii::VectorOperation::insert);
    else if (block.has_ghost_elements())
      block.update_ghost_values();
    else
      block.zero_out_ghost_values();
  });
}

// What a transfer needs to know of the host's vectors before it sees them.
struct VectorShape {
  unsigned count;
  unsigned parts;
  double epsilon;  // of their numbers
};

template <class Vector>
VectorShape shape_of(std::size_t count) {
  using Number = typename Vector::value_type;
  using Real = typename dealii::numbers::NumberTraits<Number>::real_type;
  return {static_cast<unsigned>(count), part_count<Number>, std::numeric_limits<Real>::epsilon()};
}

// The host's vectors, with their class hidden. `parts` points to the arrays of vector v.
struct Inputs {
  std::function<void(unsigned v, const LocalDofs &)> check;
  // Returns whether the vector had the ghosts.
  std::function<bool(unsigned v, const LocalDofs &, Buffer<double> *parts)> read;
};

struct Outputs {
  std::size_t count;
  std::function<void(unsigned v, const LocalDofs &)> check;
  std::function<bool(unsigned v)> holds_all_entries;
  std::function<void(unsigned v, const LocalDofs &, Buffer<double> *parts)> read;
  // Also writes so many ghosts, if the vector holds all entries.
  std::function<void(unsigned v, const LocalDofs &, std::size_t ghosts,
                     const Buffer<double> *parts)>
      write;
  std::function<void()> fill_by_stock;
};

template <class Vector>
Inputs inputs_from(const std::vector<const Vector *> &list) {
  const auto role = [](unsigned v) { return "input vector " + std::to_string(v); };
  return {[=](unsigned v, const LocalDofs &dofs) { check_layout(list[v], dofs, role(v)); },
          [=](unsigned v, const LocalDofs &dofs, Buffer<double> *parts) {
            read_owned(*list[v], dofs, parts);
            return read_ghosts(*list[v], dofs, parts);
          }};
}

// `list` must outlive the result.
template <class Vector>
Outputs outputs_to(const std::vector<Vector *> &list, std::function<void()> fill_by_stock) {
  const auto is_whole = [&](unsigned v) {
    return list[v]->locally_owned_elements().n_elements() == list[v]->size();
  };
  return {list.size(),
          [&](unsigned v, const LocalDofs &dofs) {
            check_writable(list[v], dofs, "output vector " + std::to_string(v));
          },
          is_whole,
          [&list, is_whole](unsigned v, const LocalDofs &dofs, Buffer<double> *parts) {
            read_owned(*list[v], dofs, parts);
            if (is_whole(v)) read_ghosts(*list[v], dofs, parts);
          },
          [&list, is_whole](unsigned v, const LocalDofs &dofs, std::size_t ghosts,
                            const Buffer<double> *parts) {
            if (ghosts > 0 && is_whole(v)) write_ghosts(*list[v], dofs, ghosts, parts);
            write_owned(*list[v], dofs, parts);
          },
          std::move(fill_by_stock)};
}

}  // namespace octkeep::internal

#endif
