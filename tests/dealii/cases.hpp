// Named cases, and checks whose verdicts are gathered over the ranks.
#pragma once

#include <deal.II/base/mpi.h>

#include <cmath>
#include <cstdio>
#include <octkeep/dealii.hpp>
#include <sstream>
#include <string>
#include <vector>

struct Case {
  const char *name;
  void (*run)();
};

#define CASE(function) \
  Case { #function, function }

inline std::vector<std::string> findings;  // of the running case, on this rank

inline void expect(bool holds, const std::string &what) {
  if (!holds) findings.push_back(what);
}

inline void expect_at_most(double value, double limit, const std::string &what) {
  std::ostringstream text;
  text << what << " is " << value << ", above " << limit;
  expect(value <= limit, text.str());
}

// For showing that a case could fail: that injection does lose mass in it, say.
inline void expect_above(double value, double limit, const std::string &what) {
  std::ostringstream text;
  text << what << " is " << value << ", not above " << limit;
  expect(value > limit, text.str());
}

inline double change(double before, double after) { return std::abs(after / before - 1); }

inline void expect_kept(double before, double after, const std::string &what = "mass") {
  expect_at_most(change(before, after), 1e-14, "the relative change of " + what);
}

// Every rank must get a deal.II exception with these words in it.
inline void expect_refusal(const std::string &words, const std::function<void()> &call) {
  try {
    call();
    findings.push_back("no exception about \"" + words + "\"");
  } catch (const dealii::ExceptionBase &error) {
    const std::string text = error.what();
    expect(text.find(words) != std::string::npos, "\"" + words + "\" is not in: " + text);
  }
}

inline bool passes(const Case &test) {
  findings.clear();
  try {
    test.run();
  } catch (const std::exception &error) {
    findings.push_back(std::string("threw: ") + error.what());
  }
  const auto of_ranks = dealii::Utilities::MPI::all_gather(MPI_COMM_WORLD, findings);
  for (std::size_t rank = 0; rank < of_ranks.size(); ++rank) {
    if (of_ranks[rank].empty()) continue;
    if (dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
      for (const std::string &finding : of_ranks[rank])
        std::printf("FAIL %s, on rank %zu: %s\n", test.name, rank, finding.c_str());
    std::fflush(stdout);
    return false;
  }
  return true;
}

// Sets an environment variable, and puts back what it held.
class ScopedVariable {
 public:
  ScopedVariable(const char *name, const char *value) : name(name) {
    if (const char *text = std::getenv(name)) old = text;
    setenv(name, value, 1);
  }
  ScopedVariable(const ScopedVariable &) = delete;
  ScopedVariable &operator=(const ScopedVariable &) = delete;
  ~ScopedVariable() { setenv(name, old.c_str(), 1); }

 private:
  const char *name;
  std::string old;  // octkeep takes an empty variable for an unset one
};
