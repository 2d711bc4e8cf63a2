// The adapter's exception.
#ifndef OCTKEEP_DEALII_EXCEPTION_HPP
#define OCTKEEP_DEALII_EXCEPTION_HPP

#include <deal.II/base/exceptions.h>
#include <octkeep/octkeep.h>

#include <memory>
#include <octkeep/cxx/error.hpp>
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

// Every way from a host into the adapter leads through this, as deal.II's hosts catch deal.II's
// exceptions.
template <class Work>
decltype(auto) for_host(const Work &work) {
  try {
    return work();
  } catch (const Error &error) {
    throw Exception(error.status(), error.what());
  }
}

[[noreturn]] inline void refuse(octkeep_status status, const std::string &text) {
  throw Exception(status, "octkeep: " + text);
}

}  // namespace internal
}  // namespace octkeep

#endif
