// The ranks that take part in a transfer, and MPI for a program that has not started it.
#ifndef OCTKEEP_CXX_COMMUNICATORS_HPP
#define OCTKEEP_CXX_COMMUNICATORS_HPP

#include <mpi.h>

#include <cstdlib>
#include <mutex>
#include <octkeep/cxx/error.hpp>

namespace octkeep::internal {

// Threads may adapt serial meshes at once, but must take turns on MPI_COMM_SELF.
inline std::unique_lock<std::recursive_mutex> lock_if_alone(MPI_Comm comm) {
  static std::recursive_mutex mutex;
  if (comm != MPI_COMM_SELF) return {};
  return std::unique_lock(mutex);
}

inline void stop_mpi() {
  int is_stopped = 0;
  MPI_Finalized(&is_stopped);
  if (is_stopped == 0) MPI_Finalize();
}

// The plugin's solver needs MPI even on one rank.
inline void require_mpi() {
  const auto lock = lock_if_alone(MPI_COMM_SELF);
  int is_started = 0;
  int is_stopped = 0;
  MPI_Initialized(&is_started);
  MPI_Finalized(&is_stopped);
  if (is_stopped != 0)
    fail(OCTKEEP_ERROR_STATE, "this transfer comes after MPI_Finalize. Make it before.");
  if (is_started != 0) return;
  setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);  // or Open MPI 4 starts a daemon
  int level = 0;
  if (MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &level) != MPI_SUCCESS)
    fail(OCTKEEP_ERROR_STATE, "MPI, which the solver needs even on one rank, does not start.");
  static_cast<void>(std::atexit(stop_mpi));
}

// The plugin checks this too, but an adapter communicates before it calls the plugin.
inline void require_fit_thread() {
  int level = 0;
  int is_main = 0;
  MPI_Query_thread(&level);
  MPI_Is_thread_main(&is_main);
  if (level < MPI_THREAD_SERIALIZED && is_main == 0)
    fail(OCTKEEP_ERROR_STATE,
         "this thread is not the one that started MPI. Make the transfer on that one, or ask "
         "MPI_Init_thread for MPI_THREAD_SERIALIZED.");
}

struct Communicators {
  MPI_Comm host;
  // The ranks among which the cells are divided. On a shared mesh each rank has all cells, and
  // makes the whole transfer by itself.
  MPI_Comm plugin;
};

}  // namespace octkeep::internal

#endif
