/* The figures printed in the paper. */
#define SUITE "paper"
#include "host/judge.h"

static const double q1_restriction[2][6] = {
    {0.5915063509461096, 0.3415063509461096, 0.1584936490538904, -0.09150635094610965},
    {-0.09150635094610965, 0.1584936490538904, 0.3415063509461096, 0.5915063509461096}};

static const double q2_restriction[3][6] = {{0.614415278851, 0.424865556414, 0.041666666667,
                                             -0.031081945517, -0.091532223080, 0.041666666667},
                                            {-0.097551215948, 0.291666666667, 0.305884549282,
                                             0.305884549282, 0.291666666667, -0.097551215948},
                                            {0.041666666667, -0.091532223080, -0.031081945517,
                                             0.041666666667, 0.424865556414, 0.614415278851}};

/* Each column of R in turn: values at Gauss points that are 1 at one x and 0 at the others. */
static void set_columns(Host *host, int n) {
  for (int column = 0; column < 2 * n; column++) {
    const Solution u = first_values(host, &host->fields[column]);
    for (int dof = 0; dof < u.space->count; dof++) {
      u.values[dof] = dof / u.space->slots % 2 * n + dof % n == column;
    }
  }
}

static Real kronecker_error(const Field *field, int dimension, const double (*r)[6]) {
  const int n = field->element.degree + 1;
  const int slots = field->new.space->slots;
  Solution expected = solution_new(field->new.space);
  for (int k = 0; k < slots * field->old.space->count; k++) {
    const int fine = k / slots;
    double entry = field->old.values[fine];
    for (int a = 0; a < dimension; a++) {
      entry *= r[digit(k % slots, n, a)][(fine / slots >> a & 1) * n + digit(fine % slots, n, a)];
    }
    expected.values[k % slots] += entry;
  }
  return difference(field->new, expected);
}

TEST(the_restriction_is_the_kronecker_product_of_the_appendix_matrices) {
  for (int row = 0; row < 4; row++) {
    const int n = 2 + row / 2;
    const double(*r)[6] = n == 2 ? q1_restriction : q2_restriction;
    variant("Q%d, %s", n - 1, row % 2 ? "leaves" : "hook");
    Host *host = host_new(
        (Setup){.domain.dimension = dimension, .level = 1, .way = row % 2 ? BY_LEAVES : BY_HOOK});
    for (int f = 0; f <= 2 * n; f++) host_add(host, DGQ(n - 1, OCTKEEP_NODES_GAUSS), NULL);
    partition(host, EVEN);
    set_columns(host, n);
    transfer(host, coarsen_all);
    for (int k = 0; k < 2 * n * n; k++) {
      EXPECT_BELOW(n == 2 ? "error in R for Q1" : "error in R for Q2, printed to 12 places",
                   fabs(host->fields[k / n].new.values[k % n] - r[k % n][k / n]),
                   n == 2 ? 1e-15 : 1e-12);
    }
    EXPECT_BELOW("error in R x R", kronecker_error(&host->fields[2 * n], dimension, r), 1e-11);
  }
}

static double rectified_cosine(const double x[3]) { return fabs(cos(2 * (double)PI * x[0])) + 10; }

TEST(the_four_integrals_of_the_rectified_cosine_come_out) {
  static const double printed[2][2] = {{10.6284, 10.6036}, {10.6367, 10.6381}};
  for (int p = 1; p <= 2; p++) {
    variant("Q%d", p);
    Host *host = host_new((Setup){.domain.dimension = dimension, .level = 5 - p});
    const Field *kept = host_add(host, Q(p), rectified_cosine);
    Field *injected = host_add(host, Q(p), rectified_cosine);
    injected->settings.scheme = OCTKEEP_SCHEME_INJECTION;
    transfer(host, coarsen_all);
    EXPECT_BELOW("error", fabsl(integral(kept->new, PLAIN) - printed[p - 1][0]), 5e-5);
    EXPECT_BELOW("error", fabsl(integral(injected->new, PLAIN) - printed[p - 1][1]), 5e-5);
  }
}
