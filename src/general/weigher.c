#include "general/weigher.h"

bool weigher_create(Pool *pool, const GeneralField *field, Weigher *weigher) {
  const size_t points = field->tables->adaptation->most_points;
  const size_t room = field->density ? field->density->tables->cell_room : 0;
  double *weights = TAKE(pool, double, 6 * points + 4 * room);
  if (!weights) return false;
  *weigher = (Weigher){field,
                       pool_ranks(pool),
                       NULL,
                       weights,
                       weights + points,
                       false,
                       weights + 4 * points,
                       weights + 5 * points,
                       weights + 6 * points,
                       weights + 6 * points + room};
  return true;
}

static bool apply_density(Weigher *weigher, Place place, size_t kind) {
  const GeneralField *density = weigher->field->density;
  const Table *table = tables_at(density->tables, kind, weigher->set);
  if (!table) return false;
  const double *values =
      place.is_old || place.kept_from
          ? old_cell_values(density, 0, place.is_old ? place.cell : place.kept_from - 1)
          : space_cell_values(density->space, density->result, place.cell, weigher->density);
  const size_t count = weigher->set->points.count;
  table_evaluate(table, count, density->tables->elements[kind].size, values, weigher->at_points);
  weigher->function_is_negative = weights_are_negative(count, weigher->weights, 32 * DBL_EPSILON);
  for (size_t q = 0; q < count; ++q) {
    weigher->without_density[q] = weigher->weights[q];
    weigher->weights[q] *= weigher->at_points[q];
  }
  return true;
}

static bool map_cell(Weigher *weigher, const octkeep_cells *cells, size_t cell,
                     const PointSet *set) {
  const GeneralField *field = weigher->field;
  const bool needs_positions = field->measure->weight.evaluate || integral_count(field) > 1;
  return set && adaptation_map(field->tables->adaptation, cells, cell, set, weigher->weights,
                               needs_positions ? weigher->positions : NULL);
}

/* Turns the Jacobians into the weights. */
static bool weigh(Weigher *weigher, Place place, const PointSet *set) {
  const Measure *measure = weigher->field->measure;
  const Adaptation *adaptation = weigher->field->tables->adaptation;
  const size_t kind = kind_of(place.is_old ? &adaptation->old : &adaptation->now, place.cell);
  weigher->set = set;
  for (size_t q = 0; measure->weight.evaluate && q < set->points.count; ++q)
    weigher->weights[q] *=
        measure_call(weigher->ranks, measure, &measure->weight, weigher->positions + 3 * q);
  return (!weigher->field->density || apply_density(weigher, place, kind)) &&
         !failed(weigher->ranks);
}

bool weigher_enter(Weigher *weigher, Place place, const PointSet *set) {
  const Adaptation *adaptation = weigher->field->tables->adaptation;
  return map_cell(weigher, place.is_old ? &adaptation->old : &adaptation->now, place.cell, set) &&
         weigh(weigher, place, set);
}

bool weigher_enter_part(Weigher *weigher, const octkeep_overlap *overlap, const PointSet *set) {
  const Adaptation *adaptation = weigher->field->tables->adaptation;
  const size_t cell = (size_t)overlap->new_cell;
  const PointSet *rule = &adaptation->rules[kind_of(&adaptation->now, cell)];
  const double constant = constant_jacobian(&adaptation->old, (size_t)overlap->old_cell);
  if (!map_cell(weigher, &adaptation->now, cell, rule)) return false;
  for (size_t q = 0; q < set->points.count; ++q)
    weigher->weights[q] =
        constant > 0 ? constant : weigher->weights[q] * (rule->weights[q] / set->weights[q]);
  return weigh(weigher, (Place){(size_t)overlap->old_cell, true, 0}, set);
}

void weigher_integrate(Weigher *weigher, const Table *table, size_t size, const double *values,
                       Integrals *integrals) {
  const PointSet *set = weigher->set;
  table_evaluate(table, set->points.count, size, values, weigher->at_points);
  Sum volume = {0, 0};
  for (size_t q = 0; q < set->points.count; ++q)
    sum_add(&volume, set->weights[q] * weigher->weights[q]);
  integrals->volume = sum_value(volume);
  for (size_t k = 0; k < integral_count(weigher->field); ++k) {
    Sum total = {0, 0};
    integrals->magnitudes[k] = 0;
    for (size_t q = 0; q < set->points.count; ++q) {
      const double factor = weigher_invariant(weigher, k, q);
      const double term = set->weights[q] * weigher->weights[q] * weigher->at_points[q] * factor;
      sum_add(&total, term);
      integrals->magnitudes[k] += fabs(term);
    }
    integrals->values[k] = sum_value(total);
  }
}

bool integrate_cell(Weigher *weigher, Place place, const double *values, Integrals *integrals) {
  const Tables *tables = weigher->field->tables;
  const Adaptation *adaptation = tables->adaptation;
  const octkeep_cells *cells = place.is_old ? &adaptation->old : &adaptation->now;
  const size_t kind = kind_of(cells, place.cell);
  const size_t size = tables->elements[kind].size;
  const Table *table = tables->references[kind].own;
  if (is_simple(weigher->field, cells, place.cell)) {
    const double jacobian = constant_jacobian(cells, place.cell);
    integrals->volume = jacobian * adaptation->reference_volumes[kind];
    integrals->values[0] = jacobian * dot(size, table->integrals, values);
    integrals->magnitudes[0] = jacobian * absolute_dot(size, table->integrals, values);
    return true;
  }
  if (!weigher_enter(weigher, place, &adaptation->rules[kind])) return false;
  weigher_integrate(weigher, table, size, values, integrals);
  return true;
}
