// A std::vector whose resize() leaves new elements unset, for large arrays that are filled next.
#ifndef OCTKEEP_DEALII_BUFFER_HPP
#define OCTKEEP_DEALII_BUFFER_HPP

#include <memory>
#include <new>
#include <vector>

namespace octkeep::internal {

template <class T>
struct UnsetAllocator : std::allocator<T> {
  template <class U>
  struct rebind {
    using other = UnsetAllocator<U>;
  };

  template <class U>
  void construct(U *place) noexcept {
    ::new (static_cast<void *>(place)) U;
  }
};

template <class T>
using Buffer = std::vector<T, UnsetAllocator<T>>;

}  // namespace octkeep::internal

#endif
