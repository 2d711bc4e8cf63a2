#include "defect/reweigh.h"

#include <string.h>

bool reweigher_create(Pool *pool, const Field *field, Reweigher *reweigher) {
  const Measure *measure = field->measure;
  const Geometry *geometry = &field->lineage->geometry;
  const size_t size = measure->basis->size;
  double *room =
      TAKE(pool, double, 3 * size + (measure->density_basis ? measure->density_basis->size : 0));
  if (!room) return false;
  *reweigher = (Reweigher){field, .change = room, room + size, room + 2 * size, room + 3 * size};
  reweigher->remainders = TAKE_ZEROED(pool, Remainder, OCTKEEP_MAX_LEVEL);
  if (!cell_reader_create(pool, measure, geometry, &reweigher->reader) ||
      !integrator_create(pool, measure, geometry, measure->points, &reweigher->integrator))
    return false;
  const bool is_polynomial = !measure_is_weighted(measure) && measure->count == 1;
  if (field->lineage->cells.maps && is_polynomial && measure->points == 0 &&
      !integrator_create_for_mass(pool, measure, geometry, &reweigher->quick))
    return false;
  reweigher->fine = reweigher->integrator;
  return measure->fine_points == measure->points ||
         integrator_create(pool, measure, geometry, measure->fine_points, &reweigher->fine);
}

/* No rule is exact on a surface, whose area element is a square root. */
void integrate_for_mass(Reweigher *reweigher, CellField cell_field, Integrals *integrals) {
  const size_t dim = reweigher->field->measure->basis->dim;
  const bool is_exact = reweigher->quick.rules && cell_field.shape.map &&
                        (dim == 3 || map_is_flat(dim, cell_field.shape.map));
  integrate(is_exact ? &reweigher->quick : &reweigher->integrator, cell_field, integrals, NULL);
}

/* A density may dip below zero between its nodes. */
void integrate_new_cell(Reweigher *reweigher, size_t cell, CellField now, Integrals *integrals,
                        double *moments) {
  Integrator *integrator = &reweigher->integrator;
  const Measure *measure = integrator->measure;
  integrate(integrator, now, integrals, moments);
  if (!measure_is_weighted(measure) ||
      !weights_are_negative(integrator->rule->count, integrator->jacobian_weight,
                            measure->basis->noise))
    return;
  const Basis *basis = measure->density_basis;
  const bool by_density = basis && !integrator->weight_is_negative;
  if (!by_density || space_dips_below(reweigher->field->density, cell,
                                      -basis->noise * max_norm(basis->size, now.density),
                                      reweigher->reader.scratch))
    refuse_negative_weight(integrator->ranks, measure, by_density);
}

static const Remainder *find_remainder(Reweigher *reweigher, OldCell source, Key parent) {
  Remainder *remainder = &reweigher->remainders[key_level(parent)];
  if (remainder->known && remainder->parent == parent) return remainder;
  const Measure *measure = reweigher->field->measure;
  const size_t dim = measure->basis->dim;
  Integrals integrals;
  integrate_for_mass(reweigher, read_old_part(&reweigher->reader, source, parent), &integrals);
  *remainder = (Remainder){parent, true, .volume = integrals.volume};
  memcpy(remainder->values, integrals.values, measure->count * sizeof(double));
  for (size_t child = 0; child < tensor_size(dim, 2); ++child) {
    integrate_for_mass(reweigher,
                       read_old_part(&reweigher->reader, source, key_child(dim, parent, child)),
                       &integrals);
    for (size_t k = 0; k < measure->count; ++k) remainder->values[k] -= integrals.values[k];
    remainder->volume -= integrals.volume;
  }
  return remainder;
}

/* Where quadrature is inexact, children do not add up to their parent. They share the rest equally,
 * which each can work out alone, whichever ranks its siblings are on. */
static void add_remainders(Reweigher *reweigher, OldCell source, Key key, double *gaps,
                           Reweighed *found) {
  const Measure *measure = reweigher->field->measure;
  const size_t dim = measure->basis->dim;
  double share = 1;
  for (int level = key_level(key) - 1; level >= key_level(old_key(source)); --level) {
    const Remainder *remainder = find_remainder(reweigher, source, key_ancestor(dim, key, level));
    share /= (double)tensor_size(dim, 2);
    for (size_t k = 0; k < measure->count; ++k) gaps[k] += share * remainder->values[k];
    found->old_volume += share * remainder->volume;
  }
}

/* Tests u_old - v in the cell last entered, with its weights raised by `lift`, and leaves the
 * result in reweigher->moments. */
static void test_change(const Reweigher *reweigher, Integrator *integrator, const double *old,
                        const double *now, double lift, Reweighed *found) {
  const Basis *basis = integrator->measure->basis;
  const Rule *rule = integrator->rule;
  for (size_t i = 0; i < basis->size; ++i) reweigher->change[i] = old[i] - now[i];
  const double largest = max_norm(basis->size, reweigher->change);
  if (largest == 0) {
    memset(reweigher->moments, 0, basis->size * sizeof(double));
    return;
  }
  found->differs |=
      largest > basis->noise * larger(value_scale(reweigher->field), max_norm(basis->size, old));
  tensor_apply(tensor_power(basis->dim, rule->gauss.n, basis->n, rule->values), reweigher->change,
               integrator->at_points, integrator->scratch);
  const Measure *measure = integrator->measure;
  for (size_t k = 1; measure->leaves_displaced && k < measure->count; ++k)
    for (size_t q = 0; q < rule->count; ++q)
      found->shape_gaps[k] += rule->weights[q] * integrator->jacobian_weight[q] *
                              integrator->at_points[q] * integrator_invariant(integrator, k, q);
  found->shape_gaps[0] += weigh_lifted(rule->count, rule->weights, integrator->jacobian_weight,
                                       lift, integrator->at_points);
  integrator_test(integrator, reweigher->moments);
}

/* What the density's own transfer has changed, but for the scaling that a change of shapes gave it.
 * Enters the cell anew. */
static void measure_density_shift(const Reweigher *reweigher, Integrator *integrator, CellField old,
                                  CellField now, Reweighed *found) {
  const Scaling *scaling = reweigher->field->density_scaling;
  if (!old.density || !now.density || scaling->is_partial) return;
  const Basis *basis = integrator->measure->density_basis;
  double *change = reweigher->density_change;
  for (size_t i = 0; i < basis->size; ++i)
    change[i] = old.density[i] - now.density[i] + scaling->scale * old.density[i] +
                scaling->shift * basis->one[i];
  if (max_norm(basis->size, change) <= 4 * DBL_EPSILON * max_norm(basis->size, old.density)) return;
  const Rule *rule = integrator_enter(integrator, now.shape, change);
  integrator_evaluate(integrator, old.values);
  density_shift_add(&found->shift, rule->count, rule->weights, integrator->jacobian_weight,
                    integrator->at_points);
}

/* Integrates the new cell and enters it. Returns the lift of its weights. */
static double enter_new_cell(Reweigher *reweigher, size_t cell, CellField now,
                             Comparison *comparison, Reweighed *found) {
  Integrator *integrator = &reweigher->integrator;
  integrate_new_cell(reweigher, cell, now, &comparison->now, NULL);
  if (measure_is_simple(integrator->measure, now.shape))
    integrator_enter(integrator, now.shape, NULL);
  const double lift = weights_lift(integrator->rule->count, integrator->jacobian_weight);
  found->lifted_volume = comparison->now.volume + lift;
  return lift;
}

static void compare_with_ancestor(Reweigher *reweigher, size_t cell, CellField now,
                                  Comparison *comparison, Reweighed *found, double *defect) {
  const Lineage *lineage = reweigher->field->lineage;
  const Measure *measure = reweigher->field->measure;
  const OldCell source = lineage_source(lineage, cell);
  const Key key = lineage->cells.keys[cell];
  add_remainders(reweigher, source, key, comparison->gaps, found);
  const CellField whole = read_old_cell(&reweigher->reader, source);
  found->range =
      element_range(found->element, whole.values, found->range, reweigher->reader.scratch);
  const bool same = key == old_key(source);
  const CellField old = same ? whole : read_part(&reweigher->reader, whole, old_key(source), key);
  Integrals inherited;
  integrate_for_mass(reweigher, old, &inherited);
  found->old_volume += inherited.volume;
  found->noise += shape_noise(measure->basis->dim, old.shape);
  const double lift = enter_new_cell(reweigher, cell, now, comparison, found);
  for (size_t k = 0; k < measure->count; ++k)
    comparison->gaps[k] += inherited.values[k] - comparison->now.values[k];
  test_change(reweigher, &reweigher->integrator, old.values, now.values, lift, found);
  memcpy(defect, reweigher->moments, measure->basis->size * sizeof(double));
  measure_density_shift(reweigher, &reweigher->integrator, old, now, found);
}

/* Adds an old cell's part of r, with the weight that its new ancestor has there. Returns the
 * integral of that weight's absolute value. */
static double test_descendant(Reweigher *reweigher, CellField now, Key key, CellField old,
                              Key old_key, double lift, Reweighed *found, double *defect) {
  const Basis *basis = reweigher->field->measure->basis;
  const Descendant place = key_place(basis->dim, old_key, key_level(key));
  const CellField part = read_part(&reweigher->reader, now, key, old_key);
  const Rule *rule = integrator_enter(&reweigher->fine, part.shape, part.density);
  test_change(reweigher, &reweigher->fine, old.values, part.values,
              ldexp(lift, -(int)basis->dim * place.depth), found);
  basis_embed_transposed(basis, place, reweigher->moments, reweigher->moments,
                         reweigher->reader.scratch);
  for (size_t i = 0; i < basis->size; ++i) defect[i] += reweigher->moments[i];
  const double sampled = absolute_dot(rule->count, rule->weights, reweigher->fine.jacobian_weight);
  measure_density_shift(reweigher, &reweigher->fine, old, part, found);
  return sampled;
}

static void compare_with_descendants(Reweigher *reweigher, size_t cell, CellField now,
                                     Comparison *comparison, Reweighed *found, double *defect) {
  const Lineage *lineage = reweigher->field->lineage;
  const Measure *measure = reweigher->field->measure;
  const double lift = enter_new_cell(reweigher, cell, now, comparison, found);
  Sum gaps[MAX_INTEGRALS];
  for (size_t k = 0; k < measure->count; ++k) gaps[k] = (Sum){-comparison->now.values[k], 0};
  Sum volume = {0, 0};
  double sampled = 0;
  double noise = 0;
  memset(defect, 0, measure->basis->size * sizeof(double));
  for (size_t place = lineage->match.sources[cell], end = lineage_end(lineage, cell); place < end;
       ++place) {
    const OldCell source = old_mesh_cell(&lineage->old_mesh, place);
    const CellField old = read_old_cell(&reweigher->reader, source);
    Integrals inherited;
    if (measure->fine_points == measure->points) {
      integrate_for_mass(reweigher, old, &inherited);
    } else {
      integrate(&reweigher->fine, old, &inherited, NULL);
    }
    for (size_t k = 0; k < measure->count; ++k) sum_add(&gaps[k], inherited.values[k]);
    sum_add(&volume, inherited.volume);
    noise = larger(shape_noise(measure->basis->dim, old.shape), noise);
    found->range =
        element_range(found->element, old.values, found->range, reweigher->reader.scratch);
    sampled += test_descendant(reweigher, now, lineage->cells.keys[cell], old, old_key(source),
                               lift, found, defect);
  }
  for (size_t k = 0; k < measure->count; ++k) comparison->gaps[k] = sum_value(gaps[k]);
  found->old_volume = sum_value(volume);
  found->noise += noise;
  damp_undersampled(found, sampled, defect);
}

void compare_reweighed(Reweigher *reweigher, size_t cell, CellField now, Comparison *comparison,
                       double *defect) {
  const Field *field = reweigher->field;
  const Measure *measure = field->measure;
  Reweighed found = {.range = EMPTY_RANGE,
                     .noise = measure->basis->noise + shape_noise(measure->basis->dim, now.shape),
                     .continuous = field->space->continuous,
                     .element = &measure->basis->in_cell,
                     .leaves = measure->leaves_displaced};
  if (!defect) defect = reweigher->unused;
  for (size_t k = 0; k < measure->count; ++k) comparison->gaps[k] = 0;
  (lineage_descent(field->lineage, cell) == CELL_MERGED
       ? compare_with_descendants
       : compare_with_ancestor)(reweigher, cell, now, comparison, &found, defect);
  comparison_settle(&found, measure->count, comparison, defect);
}
