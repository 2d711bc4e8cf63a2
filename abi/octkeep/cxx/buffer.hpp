// A std::vector for large arrays that are filled next: resize() leaves new elements unset, and the
// memory is the plugin's, which need not be mapped anew for each transfer.
#ifndef OCTKEEP_CXX_BUFFER_HPP
#define OCTKEEP_CXX_BUFFER_HPP

#include <octkeep/octkeep.h>

#include <atomic>
#include <cstddef>
#include <new>
#include <type_traits>
#include <vector>

namespace octkeep::internal {

// The latest plugin to be loaded, if any. Tables last as long as the process.
inline std::atomic<const octkeep_api *> allocating_plugin{nullptr};

template <class T>
struct BufferAllocator {
  using value_type = T;
  using propagate_on_container_move_assignment = std::true_type;
  using propagate_on_container_swap = std::true_type;

  BufferAllocator() = default;
  template <class U>
  explicit BufferAllocator(const BufferAllocator<U> &other) noexcept : api(other.api) {}

  T *allocate(std::size_t count) {
    const std::size_t bytes = count * sizeof(T);
    void *block = api != nullptr ? api->allocate_memory(bytes) : ::operator new(bytes);
    if (block == nullptr) throw std::bad_alloc();
    return static_cast<T *>(block);
  }

  void deallocate(T *block, std::size_t /*count*/) noexcept {
    if (api != nullptr)
      api->release_memory(block);
    else
      ::operator delete(block);
  }

  template <class U>
  void construct(U *place) noexcept {
    ::new (static_cast<void *>(place)) U;
  }

  bool operator==(const BufferAllocator &other) const { return api == other.api; }
  bool operator!=(const BufferAllocator &other) const { return api != other.api; }

  const octkeep_api *api = allocating_plugin;
};

template <class T>
using Buffer = std::vector<T, BufferAllocator<T>>;

}  // namespace octkeep::internal

#endif
