#include "quadrature/weights.h"

static double least(size_t count, const double *weights) {
  double results[4] = {INFINITY, INFINITY, INFINITY, INFINITY};
  for (size_t q = 0; q + 4 <= count; q += 4)
    for (size_t k = 0; k < 4; ++k) results[k] = smaller(weights[q + k], results[k]);
  for (size_t q = count / 4 * 4; q < count; ++q) results[0] = smaller(weights[q], results[0]);
  return smaller(smaller(results[0], results[2]), smaller(results[1], results[3]));
}

bool weights_are_negative(size_t count, const double *weights, double noise) {
  return least(count, weights) < -noise * max_norm(count, weights);
}

void refuse_negative_weight(Ranks *ranks, const Measure *measure, bool by_density) {
  fail(ranks, OCTKEEP_ERROR_ARGUMENT,
       "the weight of field \"%s\" is negative in a cell of the new mesh. %s", measure->name,
       by_density ? "Give its weight_field a lower bound of 0 or more."
                  : "Give a weight that is nowhere below 0.");
}

double weights_lift(size_t count, const double *weights) {
  const double lowest = least(count, weights);
  const double largest = max_norm(count, weights);
  return lowest < 1e-8 * largest ? 0.25 * largest - 2 * smaller(lowest, 0) : 0;
}

double weigh_lifted(size_t count, const double *rule, const double *weights, double lift,
                    double *values) {
  double integral = 0;
  for (size_t q = 0; q < count; ++q) {
    integral += rule[q] * weights[q] * values[q];
    values[q] *= weights[q] + lift;
  }
  return integral;
}
