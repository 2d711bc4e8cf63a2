// The vectors and operators on which Belos iterates: plain arrays, with neither Tpetra nor Kokkos.
#ifndef OCTKEEP_SOLVER_BELOS_VECTORS_HPP
#define OCTKEEP_SOLVER_BELOS_VECTORS_HPP

// Teuchos includes Kokkos only for its complex numbers and timers. Those headers may lie in another
// prefix, or need a GPU's compiler. The macro has had two names.
#include <TeuchosCore_config.h>
#undef HAVE_TEUCHOSCORE_KOKKOS
#undef HAVE_TEUCHOSCORE_KOKKOSCORE

// Belos's timers are global. They would show in the host's own summary, call Kokkos's profiling
// hooks, and race between threads. Only templates on the types below are compiled without them.
#include <BelosConfigDefs.hpp>
#undef BELOS_TEUCHOS_TIME_MONITOR

#include <BelosMultiVecTraits.hpp>
#include <BelosOperatorTraits.hpp>
#include <memory>
#include <stdexcept>
#include <vector>

#include "solver/belos/rounds.hpp"

namespace octkeep {

// Owns the arrays of one solve. Each holds all the fields, which Belos sees as one long column.
struct Workspace {
  explicit Workspace(const LinearProblem &problem)
      : length(problem.rows * problem.width), rounds(problem) {}

  double *add_array() {
    std::unique_ptr<double[]> array(new double[length]);
    return arrays.emplace_back(std::move(array)).get();
  }

  size_t length;
  Rounds rounds;
  std::vector<std::unique_ptr<double[]>> arrays;
};

struct Vectors {
  Workspace *workspace;
  std::vector<double *> columns;
};

enum class Operator { mass, jacobi };

// z = alpha x + beta y, where z may be x or y. Reading a few before writing any lets that
// vectorise.
inline void combine(size_t length, double alpha, const double *x, double beta, const double *y,
                    double *z) {
  std::array<double, 4> block{};
  size_t i = 0;
  for (; i + block.size() <= length; i += block.size()) {
    for (size_t k = 0; k < block.size(); ++k) block[k] = alpha * x[i + k] + beta * y[i + k];
    for (size_t k = 0; k < block.size(); ++k) z[i + k] = block[k];
  }
  for (; i < length; ++i) z[i] = alpha * x[i] + beta * y[i];
}

// This rank's share of (a, c), (a, d), (b, c) and (b, d), in one pass.
inline Rounds::InnerProducts inner_products(size_t length, const double *a, const double *b,
                                            const double *c, const double *d) {
  using Pair = double __attribute__((vector_size(2 * sizeof(double))));
  Pair ac{}, ad{}, bc{}, bd{};
  const auto add = [&](auto load) {
    ac += load(a) * load(c), ad += load(a) * load(d);
    bc += load(b) * load(c), bd += load(b) * load(d);
  };
  for (size_t i = 0; i + 2 <= length; i += 2)
    add([i](const double *x) { return Pair{x[i], x[i + 1]}; });
  if (length % 2 != 0) add([length](const double *x) { return Pair{x[length - 1], 0}; });
  return {ac[0] + ac[1], ad[0] + ad[1], bc[0] + bc[1], bd[0] + bd[1]};
}

}  // namespace octkeep

template <>
class Belos::MultiVecTraits<double, octkeep::Vectors> {
  using Vectors = octkeep::Vectors;

  [[noreturn]] static void unreached() { throw std::logic_error("CG has no need of this"); }

 public:
  static Teuchos::RCP<Vectors> Clone(const Vectors &like, int count) {
    Vectors made{like.workspace, std::vector<double *>(static_cast<size_t>(count))};
    for (double *&column : made.columns) column = like.workspace->add_array();
    return Teuchos::rcp(new Vectors(std::move(made)));
  }

  static Teuchos::RCP<Vectors> CloneViewNonConst(const Vectors &x, const std::vector<int> &index) {
    Vectors view{x.workspace, {}};
    for (const int i : index) view.columns.push_back(x.columns[static_cast<size_t>(i)]);
    return Teuchos::rcp(new Vectors(std::move(view)));
  }

  static Teuchos::RCP<const Vectors> CloneView(const Vectors &x, const std::vector<int> &index) {
    return CloneViewNonConst(x, index);
  }

  static int GetNumberVecs(const Vectors &x) { return static_cast<int>(x.columns.size()); }

  // CG only compares this between vectors, so the local length saves a reduction.
  static ptrdiff_t GetGlobalLength(const Vectors &x) {
    return static_cast<ptrdiff_t>(x.workspace->length);
  }

  static void Assign(const Vectors &from, Vectors &to) {
    for (size_t k = 0; k < to.columns.size(); ++k)
      std::copy_n(from.columns[k], to.workspace->length, to.columns[k]);
  }

  static void MvAddMv(double alpha, const Vectors &x, double beta, const Vectors &y, Vectors &z) {
    for (size_t k = 0; k < z.columns.size(); ++k)
      octkeep::combine(z.workspace->length, alpha, x.columns[k], beta, y.columns[k], z.columns[k]);
  }

  // result = alpha x^T y, for one or two columns on each side. It ends a round.
  template <class Matrix>
  static void MvTransMv(double alpha, const Vectors &x, const Vectors &y, Matrix &result) {
    if (x.columns.size() > 2 || y.columns.size() > 2) unreached();
    const auto products = x.workspace->rounds.reduce(
        octkeep::inner_products(x.workspace->length, x.columns.front(), x.columns.back(),
                                y.columns.front(), y.columns.back()));
    for (size_t i = 0; i < x.columns.size(); ++i)
      for (size_t j = 0; j < y.columns.size(); ++j)
        result(static_cast<int>(i), static_cast<int>(j)) = alpha * products[2 * i + j];
  }

  // Belos names these in branches for other kinds of problem, and for its own convergence test.
  template <class... Any>
  static Teuchos::RCP<Vectors> CloneCopy(const Any &...) {
    unreached();
  }
  template <class... Any>
  static void SetBlock(const Any &...) {
    unreached();
  }
  template <class... Any>
  static void MvInit(const Any &...) {
    unreached();
  }
  template <class... Any>
  static void MvRandom(const Any &...) {
    unreached();
  }
  template <class... Any>
  static void MvNorm(const Any &...) {
    unreached();
  }
};

template <>
class Belos::OperatorTraits<double, octkeep::Vectors, octkeep::Operator> {
 public:
  // Both are symmetric.
  static void Apply(octkeep::Operator which, const octkeep::Vectors &x, octkeep::Vectors &y,
                    ETrans /*transposed*/ = NOTRANS) {
    octkeep::Rounds &rounds = x.workspace->rounds;
    if (which == octkeep::Operator::mass) {
      rounds.multiply(x.columns.front(), y.columns.front());
    } else {
      rounds.precondition(x.columns.front(), y.columns.front());
    }
  }
};

#endif
