// The solve of solver/backend.h, on Belos's CG with a single reduction an iteration (Chronopoulos
// and Gear). It drives the iteration itself, as Belos's solver managers take no convergence test.
#include "solver/belos/vectors.hpp"
// The above comes first, since it turns off Kokkos and Belos's timers.
#include <BelosCGSingleRedIter.hpp>
#include <cmath>

namespace octkeep {
namespace {

using Teuchos::RCP;
using Teuchos::rcp;

// To Belos, "passed" means "stop".
class StopTest : public Belos::StatusTest<double, Vectors, Operator> {
 public:
  StopTest(const LinearProblem &problem, const Rounds &rounds, SolveResult &result)
      : problem_(problem), rounds_(rounds), result_(result) {}

  Belos::StatusType checkStatus(Belos::Iteration<double, Vectors, Operator> *cg) override {
    result_.iterations = cg->getNumIters();
    if (rounds_.residual() <= problem_.tolerance) result_.end = SOLVE_CONVERGED;
    return getStatus();
  }

  Belos::StatusType getStatus() const override {
    const bool stops = result_.end == SOLVE_CONVERGED || !std::isfinite(rounds_.residual()) ||
                       result_.iterations >= problem_.max_iterations;
    return stops ? Belos::Passed : Belos::Failed;
  }

  void reset() override {}
  void print(std::ostream & /*stream*/, int /*indent*/) const override {}

 private:
  const LinearProblem &problem_;
  const Rounds &rounds_;
  SolveResult &result_;
};

// Belos changed this call between Trilinos 13 and 16.1. The compiler keeps the form that exists.
template <class Cg>
auto start(Cg &cg, const RCP<Vectors> &r) -> decltype(cg.initializeCG(cg.getState(), r)) {
  cg.initializeCG(cg.getState(), r);
}

template <class Cg>
auto start(Cg &cg, const RCP<Vectors> &r) -> decltype(void(cg.getState().R)) {
  auto state = cg.getState();
  state.R = r;
  cg.initializeCG(state);
}

void find_residual(Workspace &workspace, const double *b, const double *x, double *r) {
  workspace.rounds.multiply(x, r);
  combine(workspace.length, 1, b, -1, r, r);
}

void iterate(const LinearProblem &problem, Workspace &workspace, double *b, double *x,
             SolveResult &result) {
  const auto view = [&](double *array) { return rcp(new Vectors{&workspace, {array}}); };
  double *r = b;
  if (problem.resumes) {
    r = workspace.add_array();
    find_residual(workspace, b, x, r);
  } else {
    std::fill_n(x, workspace.length, 0.0);
  }

  const auto system = rcp(new Belos::LinearProblem<double, Vectors, Operator>(
      rcp(new Operator(Operator::mass)), view(x), view(b)));
  // Given the residual, and no preconditioner yet, setProblem computes and allocates no vector.
  system->setInitResVec(view(r));
  system->setProblem();
  system->setLeftPrec(rcp(new Operator(Operator::jacobi)));
  system->setLSIndex({0});

  // With this, the stop test follows the reduction. Of Belos's own test, CG reads only the norm's
  // type.
  Teuchos::ParameterList parameters;
  parameters.set("Fold Convergence Detection Into Allreduce", true);
  Belos::CGSingleRedIter<double, Vectors, Operator> cg(
      system, Teuchos::null, rcp(new StopTest(problem, workspace.rounds, result)),
      rcp(new Belos::StatusTestGenResNorm<double, Vectors, Operator>(0)), parameters);
  start(cg, view(r));
  try {
    cg.iterate();
  } catch (const Belos::CGIterateFailure &) {
    result.iterations = cg.getNumIters();  // a breakdown, on all ranks; the true residual decides
  }
}

// A round of its own, which allocates nothing.
void measure_afresh(const LinearProblem &problem, Workspace &workspace, const double *b,
                    const double *x, SolveResult &result) {
  double *r = workspace.arrays.front().get();
  find_residual(workspace, b, x, r);
  workspace.rounds.precondition(r, nullptr);
  workspace.rounds.reduce({});
  result.residual = workspace.rounds.residual();
  if (result.residual <= problem.tolerance) result.end = SOLVE_CONVERGED;
}

SolveResult solve(const LinearProblem *problem, double *b, double *x) {
  Workspace workspace(*problem);
  SolveResult result = {SOLVE_EXHAUSTED, 0, 1, 0};
  try {
    iterate(*problem, workspace, b, x, result);
    measure_afresh(*problem, workspace, b, x, result);
  } catch (const RankDroppedOut &) {
    result = {SOLVE_NO_MEMORY, 0, 1, 0};
  } catch (...) {
    workspace.rounds.drop_out(b, x);
    result = {SOLVE_NO_MEMORY, 0, 1, 0};
  }
  result.workspace_bytes = workspace.arrays.size() * workspace.length * sizeof(double);
  return result;
}

}  // namespace
}  // namespace octkeep

extern "C" __attribute__((visibility("default")))
const Backend octkeep_backend = {BACKEND_VERSION, octkeep::solve};
