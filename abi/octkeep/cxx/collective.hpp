// Steps that all ranks take together, and the means to throw on every rank at once.
#ifndef OCTKEEP_CXX_COLLECTIVE_HPP
#define OCTKEEP_CXX_COLLECTIVE_HPP

#include <mpi.h>

#include <algorithm>
#include <array>
#include <climits>
#include <cstdint>
#include <new>
#include <octkeep/cxx/error.hpp>
#include <string>
#include <string_view>
#include <vector>

namespace octkeep::internal {

inline int rank_in(MPI_Comm comm) {
  int rank = 0;
  MPI_Comm_rank(comm, &rank);
  return rank;
}

inline int size_of(MPI_Comm comm) {
  int size = 0;
  MPI_Comm_size(comm, &size);
  return size;
}

inline int reduce(MPI_Comm comm, MPI_Op operation, int value) {
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_INT, operation, comm);
  return value;
}

// Throws the failure of the lowest rank that has one. Collective.
inline void throw_if_any_failed(MPI_Comm comm, octkeep_status status, std::string text) {
  const int first = reduce(comm, MPI_MIN, status == OCTKEEP_OK ? INT_MAX : rank_in(comm));
  if (first == INT_MAX) return;
  std::array<int, 2> head = {status, static_cast<int>(text.size())};
  MPI_Bcast(head.data(), 2, MPI_INT, first, comm);
  text.resize(static_cast<std::size_t>(head[1]));
  MPI_Bcast(text.data(), head[1], MPI_CHAR, first, comm);
  throw Error(head[0], text);
}

// Runs `work`, which must not communicate. If it throws on one rank this throws on all, so that
// none is left waiting in the next collective call.
template <class Work>
void on_all_ranks(MPI_Comm comm, const Work &work) {
  octkeep_status status = OCTKEEP_OK;
  std::string text;
  try {
    work();
  } catch (const Error &error) {
    status = error.status();
    text = error.what();
  } catch (const std::bad_alloc &) {
    status = OCTKEEP_ERROR_MEMORY;
    text = "octkeep: out of memory while reading the host's mesh and vectors.";
  } catch (const std::exception &error) {
    status = OCTKEEP_ERROR_ARGUMENT;
    text = std::string("octkeep: reading the host's data failed: ") + error.what();
  }
  throw_if_any_failed(comm, status, text);
}

inline bool on_any_rank(MPI_Comm comm, bool condition) {
  return reduce(comm, MPI_MAX, condition ? 1 : 0) != 0;
}

// Collective. Compares hashes.
template <class T>
bool is_same_on_all_ranks(MPI_Comm comm, const std::vector<T> &values) {
  const std::uint64_t hash = std::hash<std::string_view>()(
      {reinterpret_cast<const char *>(values.data()), values.size() * sizeof(T)});
  std::array<std::uint64_t, 2> largest = {hash, ~hash};
  MPI_Allreduce(MPI_IN_PLACE, largest.data(), 2, MPI_UINT64_T, MPI_MAX, comm);
  return largest[0] == ~largest[1];
}

// Collective. Completes an array of which each entry is zero on all ranks but one.
inline void merge_over_ranks(MPI_Comm comm, double *values, std::size_t count) {
  for (std::size_t done = 0; done < count; done += INT_MAX)
    MPI_Allreduce(MPI_IN_PLACE, values + done,
                  static_cast<int>(std::min<std::size_t>(count - done, INT_MAX)), MPI_DOUBLE,
                  MPI_SUM, comm);
}

}  // namespace octkeep::internal

#endif
