// All that the ranks do together in a solve. It comes in rounds: a product with the operator, and
// then one reduction, which carries CG's inner products, the residual's totals and a flag.
//
// Belos allocates as it goes, so any rank may drop out at any point. That rank ends the round with
// its flag set, and so all leave together.
#ifndef OCTKEEP_SOLVER_BELOS_ROUNDS_HPP
#define OCTKEEP_SOLVER_BELOS_ROUNDS_HPP

#include <algorithm>
#include <array>

#include "solver/residual.h"

namespace octkeep {

struct RankDroppedOut {};

class Rounds {
 public:
  using InnerProducts = std::array<double, 4>;

  // A solve that resumes has two products in its first round.
  explicit Rounds(const LinearProblem &problem)
      : problem_(problem), products_due_(problem.resumes ? 2 : 1) {}

  void multiply(const double *x, double *y) {
    problem_.apply(problem_.user, x, y);
    --products_due_;
  }

  // Sets z = D^-1 r, unless z is null. The next reduction measures this r.
  void precondition(const double *r, double *z) {
    residual_add_up(&problem_, r, z, &sums_[first_total]);
  }

  // Throws RankDroppedOut on every other rank, if one has.
  InnerProducts reduce(InnerProducts products) {
    std::copy(products.begin(), products.end(), &sums_[first_product]);
    sum_over_ranks();
    if (sums_[flag] != 0) throw RankDroppedOut();
    residual_ = residual_measure(&problem_, &sums_[first_total]);
    std::copy_n(&sums_[first_product], products.size(), products.begin());
    return products;
  }

  // Takes any vector, and overwrites `scratch`.
  void drop_out(const double *any, double *scratch) {
    while (products_due_ > 0) multiply(any, scratch);
    sums_[flag] = 1;
    sum_over_ranks();
  }

  double residual() const { return residual_; }

 private:
  static constexpr size_t flag = 0, first_product = 1, first_total = 5;

  void sum_over_ranks() {
    MPI_Allreduce(MPI_IN_PLACE, sums_.data(), static_cast<int>(first_total + 2 * problem_.width),
                  MPI_DOUBLE, MPI_SUM, problem_.comm);
    products_due_ = 1;
  }

  const LinearProblem &problem_;
  int products_due_;
  std::array<double, first_total + 2 * size_t{MAX_WIDTH}> sums_{};
  double residual_ = 1;
};

}  // namespace octkeep

#endif
