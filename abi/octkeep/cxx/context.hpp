// Loads the plugin and owns one of its contexts. Every failure becomes an Error.
#ifndef OCTKEEP_CXX_CONTEXT_HPP
#define OCTKEEP_CXX_CONTEXT_HPP

#include <octkeep/general.h>
#include <octkeep/loader.h>
#include <octkeep/octkeep.h>

#include <array>
#include <cstddef>
#include <octkeep/cxx/buffer.hpp>
#include <octkeep/cxx/collective.hpp>
#include <octkeep/cxx/communicators.hpp>
#include <string>
#include <string_view>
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
  // Collective, as are begin(), finish() and correct().
  explicit Context(Communicators comms) : comms(comms) {
    require_fit_thread();
    const auto lock = lock_if_alone(comms.plugin);
    on_all_ranks(comms.host, [&] {
      std::array<char, 2048> message{};
      api = octkeep_load(nullptr, message.data(), message.size());
      if (api == nullptr) throw Error(OCTKEEP_ERROR_INCOMPATIBLE, message.data());
    });
    allocating_plugin = api;
    auto options = sized<octkeep_options>();
    options.communicator = MPI_Comm_c2f(comms.plugin);
    if (rank_in(comms.host) != 0)
      options.log = [](void * /*user*/, std::int32_t /*kind*/, const char * /*line*/) {};
    try {
      check(api->create(&options, &handle));
    } catch (...) {
      api->destroy(handle);
      throw;
    }
  }
  Context(const Context &) = delete;
  Context &operator=(const Context &) = delete;
  ~Context() {
    const auto lock = lock_if_alone(comms.plugin);
    api->destroy(handle);
  }

  const Communicators &communicators() const { return comms; }

  void begin(const octkeep_mesh &mesh, const std::vector<octkeep_field> &fields) {
    api->cancel(handle);
    check(api->begin(handle, &mesh, fields.data(), fields.size()));
  }

  void finish(const octkeep_mesh &mesh, const std::vector<octkeep_field> &fields) {
    check(api->finish(handle, &mesh, fields.data(), fields.size()));
  }

  void correct(const octkeep_adaptation &adaptation, const std::vector<octkeep_field> &fields) {
    api->cancel(handle);
    check(api->correct(handle, &adaptation, fields.data(), fields.size()));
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

  // What the environment says, as the plugin has resolved it.
  std::string setting(const char *variable) const { return api->setting(handle, variable); }

  // Not collective, but only the first rank is heard.
  void warn(const std::string &line) const { api->warn(handle, line.c_str()); }

  // Runs a step of the transfer, and logs its failure unless the plugin has.
  template <class Step>
  auto run(const Step &step) {
    require_fit_thread();
    const auto lock = lock_if_alone(comms.plugin);
    try {
      return step();
    } catch (const Error &error) {
      constexpr std::string_view prefix = "octkeep: ";
      const std::string_view text = error.what();
      if (text != api->message(handle))
        api->log_failure(handle, error.what() + (text.rfind(prefix, 0) == 0 ? prefix.size() : 0));
      throw;
    }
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
    if (status == OCTKEEP_OK && comms.plugin == comms.host) return;
    const std::string text = api->message(handle);
    throw_if_any_failed(comms.host, cause ? status : OCTKEEP_OK,
                        text + " The host's code threw: " + describe(cause));
    throw_if_any_failed(comms.host, status, text);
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

  Communicators comms;
  const octkeep_api *api = nullptr;
  octkeep_context *handle = nullptr;
  std::exception_ptr thrown;
};

}  // namespace octkeep::internal

#endif
