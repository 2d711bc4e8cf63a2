#include "quadrature/integrator.h"

static size_t function_degree(const octkeep_function *function, size_t map_degree) {
  return function->evaluate ? (size_t)function->degree * map_degree : 0;
}

/* Degrees count in one reference direction. The Jacobian of a map of degree g has dim g - 1. */
static size_t exact_points(const Measure *measure, const Geometry *geometry, size_t order,
                           bool has_moments) {
  const size_t p = measure->basis->n - 1;
  const size_t map = size_max(order, 1);
  size_t tested = has_moments ? p : 0;
  for (size_t k = 1; k < measure->count; ++k)
    tested = size_max(tested, function_degree(&measure->invariants[k], map));
  const size_t jacobian = order ? measure->basis->dim * order - 1 : 0;
  const size_t density = measure->density_basis ? measure->density_basis->n - 1 : 0;
  const size_t rest = p + tested + density + function_degree(&measure->weight, map);
  const size_t for_area = order ? (rest + geometry->area_degree) / 2 + 1 : 0;
  return size_max((rest + jacobian) / 2 + 1, for_area < OCTKEEP_MAX_QUADRATURE_POINTS
                                                 ? for_area
                                                 : OCTKEEP_MAX_QUADRATURE_POINTS);
}

static bool create_rule(Pool *pool, const Measure *measure, const Basis *map_basis, size_t points,
                        Rule *rule) {
  const Basis *basis = measure->basis;
  const size_t n = basis->n;
  gauss_rule(points, &rule->gauss);
  rule->count = tensor_size(basis->dim, points);
  rule->weights = TAKE(pool, double, rule->count + points * (3 * n + MAX_NODES));
  if (!map_table_create(pool, map_basis, points, rule->gauss.points, &rule->map)) return false;
  rule->values = rule->weights + rule->count;
  rule->tests = rule->values + points * n;
  rule->squares = rule->tests + points * n;
  rule->density_values = rule->squares + points * n;

  double weights[OCTKEEP_MAX_QUADRATURE_POINTS];
  basis_tabulate(basis, points, rule->gauss.points, rule->values);
  for (size_t q = 0; q < points; ++q) {
    weights[q] = (double)rule->gauss.weights[q];
    for (size_t i = 0; i < n; ++i) {
      const double value = rule->values[q * n + i];
      rule->tests[i * points + q] = weights[q] * value;
      rule->squares[i * points + q] = weights[q] * value * value;
    }
  }
  tensor_outer(basis->dim, points, weights, rule->weights);
  if (measure->density_basis)
    basis_tabulate(measure->density_basis, points, rule->gauss.points, rule->density_values);
  return true;
}

bool integrator_has_points(Ranks *ranks, const Measure *measure, const Geometry *geometry,
                           size_t points) {
  const size_t most = points ? points : exact_points(measure, geometry, geometry->max_degree, true);
  return most <= OCTKEEP_MAX_QUADRATURE_POINTS ||
         fail(ranks, OCTKEEP_ERROR_UNSUPPORTED,
              "exact integrals of field \"%s\" need %zu Gauss points, and the limit is %d. Set its "
              "quadrature_points.",
              measure->name, most, OCTKEEP_MAX_QUADRATURE_POINTS);
}

static bool create(Pool *pool, const Measure *measure, const Geometry *geometry, size_t points,
                   bool has_moments, Integrator *integrator) {
  const size_t most = points ? points : exact_points(measure, geometry, geometry->max_degree, true);
  *integrator = (Integrator){pool_ranks(pool), measure, .rule_count = geometry->max_degree + 1};
  if (!integrator_has_points(integrator->ranks, measure, geometry, points)) return false;
  size_t extent = size_max(size_max(most, measure->points), geometry->max_degree + 1);
  if (measure->density_basis) extent = size_max(extent, measure->density_basis->n);
  const size_t count = tensor_size(geometry->dim, extent);
  integrator->rules = TAKE(pool, Rule, integrator->rule_count);
  integrator->jacobian_weight =
      TAKE(pool, double, 5 * count + map_scratch_size(geometry->dim, extent));
  if (!integrator->jacobian_weight) return false;
  integrator->at_points = integrator->jacobian_weight + count;
  integrator->positions = integrator->at_points + count;
  integrator->scratch = integrator->positions + 3 * count;
  for (size_t order = 0; order < integrator->rule_count; ++order)
    if (!create_rule(pool, measure, geometry->bases[size_max(order, 1)],
                     points ? points : exact_points(measure, geometry, order, has_moments),
                     &integrator->rules[order]))
      return false;
  return true;
}

bool integrator_create(Pool *pool, const Measure *measure, const Geometry *geometry, size_t points,
                       Integrator *integrator) {
  return create(pool, measure, geometry, points, true, integrator);
}

bool integrator_create_for_mass(Pool *pool, const Measure *measure, const Geometry *geometry,
                                Integrator *integrator) {
  return create(pool, measure, geometry, 0, false, integrator);
}

static double call(Integrator *integrator, const octkeep_function *function, size_t q) {
  const size_t count = integrator->rule->count;
  const double *positions = integrator->positions + q;
  const double x[3] = {positions[0], positions[count], positions[2 * count]};
  return measure_call(integrator->ranks, integrator->measure, function, x);
}

const Rule *integrator_enter(Integrator *integrator, Shape shape, const double *density) {
  const Measure *measure = integrator->measure;
  const size_t dim = measure->basis->dim;
  const Rule *rule = integrator->rule = &integrator->rules[shape_order(shape)];
  double *factors = integrator->jacobian_weight;
  double sign = 1;
  if (!shape_is_affine(shape)) {
    map_jacobians(dim, shape.map, &rule->map, factors, integrator->scratch);
    sign = copysign(1, dot(rule->count, rule->weights, factors));
  }
  for (size_t q = 0; q < rule->count; ++q)
    factors[q] = shape_is_affine(shape) ? shape.volume : sign * factors[q];
  if (measure_needs_positions(measure))
    map_positions(dim, shape.map, &rule->map, integrator->positions, integrator->scratch);
  for (size_t q = 0; measure->weight.evaluate && q < rule->count; ++q)
    factors[q] *= call(integrator, &measure->weight, q);
  if (measure->density_basis) {
    integrator->weight_is_negative =
        weights_are_negative(rule->count, factors, measure->basis->noise);
    tensor_apply(tensor_power(dim, rule->gauss.n, measure->density_basis->n, rule->density_values),
                 density, integrator->at_points, integrator->scratch);
    for (size_t q = 0; q < rule->count; ++q) factors[q] *= integrator->at_points[q];
  }
  return rule;
}

void integrator_lift(Integrator *integrator) {
  const size_t count = integrator->rule->count;
  const double lift = weights_lift(count, integrator->jacobian_weight);
  for (size_t q = 0; lift != 0 && q < count; ++q) integrator->jacobian_weight[q] += lift;
}

double integrator_invariant(Integrator *integrator, size_t k, size_t q) {
  return k == 0 ? 1 : call(integrator, &integrator->measure->invariants[k], q);
}

void integrator_evaluate(Integrator *integrator, const double *values) {
  const Basis *basis = integrator->measure->basis;
  const Rule *rule = integrator->rule;
  tensor_apply(tensor_power(basis->dim, rule->gauss.n, basis->n, rule->values), values,
               integrator->at_points, integrator->scratch);
  for (size_t q = 0; q < rule->count; ++q)
    integrator->at_points[q] *= integrator->jacobian_weight[q];
}

void integrator_test(const Integrator *integrator, double *moments) {
  const Basis *basis = integrator->measure->basis;
  const Rule *rule = integrator->rule;
  tensor_apply(tensor_power(basis->dim, basis->n, rule->gauss.n, rule->tests),
               integrator->at_points, moments, integrator->scratch);
}

/* A compensated sum of products; *magnitude gets the sum of their absolute values. */
static double weigh(size_t count, const double *weights, const double *values, double *magnitude) {
  double highs[2] = {0, 0}; /* two sums side by side, which the compiler makes one vector */
  double lows[2] = {0, 0};
  for (size_t i = 0; i + 2 <= count; i += 2)
    for (size_t k = 0; k < 2; ++k) {
      Sum part = {highs[k], lows[k]};
      sum_add(&part, weights[i + k] * values[i + k]);
      highs[k] = part.high;
      lows[k] = part.low;
    }
  Sum total = {highs[0], lows[0] + lows[1]};
  sum_add(&total, highs[1]);
  if (count % 2) sum_add(&total, weights[count - 1] * values[count - 1]);
  *magnitude = absolute_dot(count, weights, values);
  return sum_value(total);
}

static void integrate_plain(const Integrator *integrator, CellField cell_field,
                            Integrals *integrals, double *moments) {
  const Basis *basis = integrator->measure->basis;
  const double volume = integrals->volume = cell_field.shape.volume;
  integrals->values[0] =
      volume * weigh(basis->size, basis->integrals, cell_field.values, &integrals->magnitudes[0]);
  integrals->magnitudes[0] *= volume;
  if (!moments) return;
  tensor_apply(tensor_power(basis->dim, basis->n, basis->n, basis->mass), cell_field.values,
               moments, integrator->scratch);
  for (size_t i = 0; i < basis->size; ++i) moments[i] *= volume;
}

void integrate(Integrator *integrator, CellField cell_field, Integrals *integrals,
               double *moments) {
  const Measure *measure = integrator->measure;
  if (measure_is_simple(measure, cell_field.shape)) {
    integrate_plain(integrator, cell_field, integrals, moments);
    return;
  }
  const Rule *rule = integrator_enter(integrator, cell_field.shape, cell_field.density);
  integrator_evaluate(integrator, cell_field.values);
  integrals->volume = dot(rule->count, rule->weights, integrator->jacobian_weight);
  for (size_t k = 0; k < measure->count; ++k) {
    double *integrand = k == 0 ? integrator->at_points : integrator->scratch;
    for (size_t q = 0; k > 0 && q < rule->count; ++q)
      integrand[q] = integrator->at_points[q] * integrator_invariant(integrator, k, q);
    integrals->values[k] = weigh(rule->count, rule->weights, integrand, &integrals->magnitudes[k]);
  }
  if (moments) integrator_test(integrator, moments);
}
