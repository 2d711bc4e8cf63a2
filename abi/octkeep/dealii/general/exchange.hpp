// Sends slices of an array to other ranks.
#ifndef OCTKEEP_DEALII_GENERAL_EXCHANGE_HPP
#define OCTKEEP_DEALII_GENERAL_EXCHANGE_HPP

#include <mpi.h>

#include <climits>
#include <octkeep/cxx/buffer.hpp>
#include <octkeep/cxx/collective.hpp>
#include <vector>

namespace octkeep::internal {

// The entries from `begin` to before `end`.
struct Slice {
  std::size_t begin = 0;
  std::size_t end = 0;
};

// Collective. Rank r gets slices[r], and the result has what this rank got, in the senders' order.
template <class T>
Buffer<T> exchange(MPI_Comm comm, const Buffer<T> &array, const std::vector<Slice> &slices) {
  static_assert(sizeof(T) % 4 == 0);
  constexpr std::size_t words = sizeof(T) / 4;
  const auto require_int = [](std::size_t count) {
    if (count > INT_MAX)
      fail(OCTKEEP_ERROR_UNSUPPORTED,
           "a rank has more than 8 GB of one field to move. Use more ranks.");
    return static_cast<int>(count);
  };
  std::vector<int> sent(slices.size()), sent_at(slices.size());
  std::vector<int> received(slices.size()), received_at(slices.size());
  on_all_ranks(comm, [&] { require_int(array.size() * words); });
  for (std::size_t r = 0; r < slices.size(); ++r) {
    sent_at[r] = static_cast<int>(slices[r].begin * words);
    sent[r] = static_cast<int>((slices[r].end - slices[r].begin) * words);
  }
  MPI_Alltoall(sent.data(), 1, MPI_INT, received.data(), 1, MPI_INT, comm);
  Buffer<T> result;
  on_all_ranks(comm, [&] {
    std::size_t total = 0;
    for (std::size_t r = 0; r < slices.size(); ++r) {
      received_at[r] = static_cast<int>(total);
      require_int(total += static_cast<std::size_t>(received[r]));
    }
    result.resize(total / words);
  });
  MPI_Alltoallv(array.data(), sent.data(), sent_at.data(), MPI_UINT32_T, result.data(),
                received.data(), received_at.data(), MPI_UINT32_T, comm);
  return result;
}

}  // namespace octkeep::internal

#endif
