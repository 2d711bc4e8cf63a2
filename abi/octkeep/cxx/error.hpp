// The exception that the C++ adapters throw. The headers of this folder are the parts that they
// share, and need C++17 and MPI alone.
#ifndef OCTKEEP_CXX_ERROR_HPP
#define OCTKEEP_CXX_ERROR_HPP

#include <octkeep/octkeep.h>

#include <stdexcept>
#include <string>

namespace octkeep {

// Thrown on every rank of the mesh's communicator, with the same status and text.
class Error : public std::runtime_error {
 public:
  Error(octkeep_status status, const std::string &text) : std::runtime_error(text), code(status) {}

  // One of the OCTKEEP_ERROR_... values.
  octkeep_status status() const noexcept { return code; }

 private:
  octkeep_status code;
};

namespace internal {

[[noreturn]] inline void fail(octkeep_status status, const std::string &text) {
  throw Error(status, "octkeep: " + text);
}

}  // namespace internal
}  // namespace octkeep

#endif
