// Loads the plugin and owns one of its contexts. Every failure becomes an Exception.
#ifndef OCTKEEP_DEALII_CONTEXT_HPP
#define OCTKEEP_DEALII_CONTEXT_HPP

#include <octkeep/loader.h>
#include <octkeep/octkeep.h>

#include <array>
#include <octkeep/dealii/buffer.hpp>
#include <octkeep/dealii/exception.hpp>
#include <string>
#include <utility>
#include <vector>

namespace octkeep::internal {

template <class Struct>
Struct sized() {
  Struct value{};
  value.size = sizeof value;
  return value;
}

class Context {
 public:
  explicit Context(MPI_Comm comm) : comm(comm) {
    on_all_ranks(comm, [&] {
      std::array<char, 2048> message{};
      api = octkeep_load(nullptr, message.data(), message.size());
      if (api == nullptr) throw Exception(OCTKEEP_ERROR_INCOMPATIBLE, message.data());
    });
    allocate_from(api);
    auto options = sized<octkeep_options>();
    options.communicator = MPI_Comm_c2f(comm);
    check(api->create(&options, &handle));
  }
  Context(const Context &) = delete;
  Context &operator=(const Context &) = delete;
  ~Context() { api->destroy(handle); }

  void begin(const octkeep_mesh &mesh, const std::vector<octkeep_field> &fields) {
    api->cancel(handle);
    check(api->begin(handle, &mesh, fields.data(), fields.size()));
  }

  void finish(const octkeep_mesh &mesh, const std::vector<octkeep_field> &fields) {
    check(api->finish(handle, &mesh, fields.data(), fields.size()));
  }

  octkeep_report report(std::size_t field) const {
    auto result = sized<octkeep_report>();
    api->report(handle, field, &result);
    return result;
  }

  octkeep_profile profile() const {
    auto result = sized<octkeep_profile>();
    api->profile(handle, &result);
    return result;
  }

  // For code that the plugin calls back, since no exception may cross the C ABI. Returns
  // `failure` if `work` throws, and keeps the reason for the message that follows.
  template <class Result, class Work>
  Result guard(Result failure, const Work &work) noexcept {
    try {
      return work();
    } catch (...) {
      if (!thrown) thrown = std::current_exception();
      return failure;
    }
  }

 private:
  void check(octkeep_status status) {
    const std::exception_ptr cause = std::exchange(thrown, nullptr);
    if (status == OCTKEEP_OK) return;
    const std::string text = api->message(handle);
    throw_if_any_failed(comm, cause ? status : OCTKEEP_OK,
                        text + " The host's code threw: " + describe(cause));
    throw Exception(status, text);
  }

  static std::string describe(const std::exception_ptr &cause) {
    try {
      if (cause) std::rethrow_exception(cause);
      return "";
    } catch (const std::exception &error) {
      return error.what();
    } catch (...) {
      return "an object that is no std::exception";
    }
  }

  MPI_Comm comm;
  const octkeep_api *api = nullptr;
  octkeep_context *handle = nullptr;
  std::exception_ptr thrown;
};

}  // namespace octkeep::internal

#endif
