// The adapter's exception, and the means to throw it on every rank at once.
#ifndef OCTKEEP_DEALII_EXCEPTION_HPP
#define OCTKEEP_DEALII_EXCEPTION_HPP

#include <deal.II/base/exceptions.h>
#include <deal.II/base/mpi.h>
#include <octkeep/octkeep.h>

#include <array>
#include <climits>
#include <memory>
#include <new>
#include <ostream>
#include <string>

namespace octkeep {

// Thrown on every rank of the triangulation's communicator, with the same status and text.
class Exception : public dealii::ExceptionBase {
 public:
  Exception(octkeep_status status, const std::string &text)
      : code(status), text(std::make_shared<const std::string>(text)) {}

  // One of the OCTKEEP_ERROR_... values.
  octkeep_status status() const noexcept { return code; }
  const char *what() const noexcept override { return text->c_str(); }
  void print_info(std::ostream &out) const override { out << "    " << *text << '\n'; }

 private:
  octkeep_status code;
  std::shared_ptr<const std::string> text;  // shared, so that copying cannot throw
};

namespace internal {

[[noreturn]] inline void fail(octkeep_status status, const std::string &text) {
  throw Exception(status, "octkeep: " + text);
}

// Throws the failure of the lowest rank that has one. Collective.
inline void throw_if_any_failed(MPI_Comm comm, octkeep_status status, std::string text) {
  const int rank = static_cast<int>(dealii::Utilities::MPI::this_mpi_process(comm));
  const int first = dealii::Utilities::MPI::min(status == OCTKEEP_OK ? INT_MAX : rank, comm);
  if (first == INT_MAX) return;
  std::array<int, 2> head = {status, static_cast<int>(text.size())};
  MPI_Bcast(head.data(), 2, MPI_INT, first, comm);
  text.resize(static_cast<std::size_t>(head[1]));
  MPI_Bcast(text.data(), head[1], MPI_CHAR, first, comm);
  throw Exception(head[0], text);
}

// Runs `work`, which must not communicate. If it throws on one rank this throws on all, so that
// none is left waiting in the next collective call.
template <class Work>
void on_all_ranks(MPI_Comm comm, const Work &work) {
  octkeep_status status = OCTKEEP_OK;
  std::string text;
  try {
    work();
  } catch (const Exception &error) {
    status = error.status();
    text = error.what();
  } catch (const std::bad_alloc &) {
    status = OCTKEEP_ERROR_MEMORY;
    text = "octkeep: out of memory while reading deal.II's mesh and vectors.";
  } catch (const std::exception &error) {
    status = OCTKEEP_ERROR_ARGUMENT;
    text = std::string("octkeep: reading the host's data failed: ") + error.what();
  }
  throw_if_any_failed(comm, status, text);
}

inline bool on_any_rank(MPI_Comm comm, bool condition) {
  return dealii::Utilities::MPI::max(condition ? 1 : 0, comm) != 0;
}

}  // namespace internal
}  // namespace octkeep

#endif
