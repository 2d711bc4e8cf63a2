#include "defect/compare.h"

#include <string.h>

/* Affine cells whose volumes are this close differ by the rounding of their corners. Their gaps
 * are counted, but call for no solve. */
#define VOLUME_NOISE 1e-9

bool comparer_create(Pool *pool, const Field *field, Families *families, const double *injected,
                     Comparer *comparer) {
  const Measure *measure = field->measure;
  const Geometry *geometry = &field->lineage->geometry;
  *comparer =
      (Comparer){field, injected, families, .moments = TAKE(pool, double, measure->basis->size)};
  comparer->remainders = TAKE_ZEROED(pool, Remainder, OCTKEEP_MAX_LEVEL);
  return cell_reader_create(pool, measure, geometry, &comparer->reader) &&
         integrator_create(pool, measure, geometry, measure->points, &comparer->integrator);
}

static const Remainder *find_remainder(Comparer *comparer, OldCell source, Key parent) {
  Remainder *remainder = &comparer->remainders[key_level(parent)];
  if (remainder->known && remainder->parent == parent) return remainder;
  const size_t dim = comparer->field->measure->basis->dim;
  Integrals integrals;
  integrate(&comparer->integrator, read_old_part(&comparer->reader, source, parent), &integrals,
            NULL);
  *remainder = (Remainder){.parent = parent, .known = true};
  memcpy(remainder->values, integrals.values, comparer->field->measure->count * sizeof(double));
  for (size_t child = 0; child < tensor_size(dim, 2); ++child) {
    integrate(&comparer->integrator,
              read_old_part(&comparer->reader, source, key_child(dim, parent, child)), &integrals,
              NULL);
    for (size_t k = 0; k < comparer->field->measure->count; ++k)
      remainder->values[k] -= integrals.values[k];
  }
  return remainder;
}

/* Where quadrature is inexact, children do not add up to their parent. They share the rest equally,
 * which each can work out alone, whichever ranks its siblings are on. */
static void add_remainders(Comparer *comparer, OldCell source, Key key, double *gaps) {
  const size_t dim = comparer->field->measure->basis->dim;
  double share = 1;
  for (int level = key_level(key) - 1; level >= key_level(old_key(source)); --level) {
    const Remainder *remainder = find_remainder(comparer, source, key_ancestor(dim, key, level));
    share /= (double)tensor_size(dim, 2);
    for (size_t k = 0; k < comparer->field->measure->count; ++k)
      gaps[k] += share * remainder->values[k];
  }
}

static bool is_identical(const Measure *measure, CellField old, CellField cell_field) {
  return are_equal(measure->basis->size, old.values, cell_field.values) &&
         shapes_are_identical(measure->basis->dim, old.shape, cell_field.shape) &&
         (!old.density || are_equal(measure->density_basis->size, old.density, cell_field.density));
}

/* A constrained value has the round-off of its masters, which may lie outside the cell. */
static double value_scale(const Comparer *comparer) {
  return basis_is_continuous(comparer->field->measure->basis) ? comparer->field->largest : 0;
}

/* With equal geometry and no weight, the defect is the mass matrix times the change of values. The
 * gap comes from that change too, so the cell's own integral needs no compensated sum. */
ALWAYS_INLINE void compare_sized(size_t size, Comparer *comparer, const double *old,
                                 double old_volume, const double *now, double volume,
                                 Comparison *comparison, double *defect) {
  const Basis *basis = comparer->field->measure->basis;
  const double mean = dot(size, basis->integrals, now);
  comparison->now.volume = volume;
  comparison->now.values[0] = volume * mean;
  comparison->now.magnitudes[0] = volume * absolute_dot(size, basis->integrals, now);
  double *restrict change = comparer->moments;
  for (size_t i = 0; i < size; ++i) change[i] = old[i] - now[i];
  comparison->gaps[0] =
      old_volume * dot(size, basis->integrals, change) + (old_volume - volume) * mean;
  comparison->change = CELL_ROUNDED;
  const double largest = defect ? max_norm(size, change) : 0;
  if (largest <= basis->noise * value_scale(comparer) ||
      largest <= basis->noise * max_norm(size, old))
    return;
  for (size_t i = 0; i < size; ++i) change[i] *= volume;
  tensor_apply(tensor_power(basis->dim, basis->n, basis->n, basis->mass), change, defect,
               comparer->reader.scratch);
  comparison->change = CELL_DEFECTIVE;
}

static void compare_plain(Comparer *comparer, const double *old, double old_volume,
                          const double *now, double volume, Comparison *comparison,
                          double *defect) {
  const size_t size = comparer->field->measure->basis->size;
  if (size == 4) {
    compare_sized(4, comparer, old, old_volume, now, volume, comparison, defect);
  } else if (size == 8) {
    compare_sized(8, comparer, old, old_volume, now, volume, comparison, defect);
  } else {
    compare_sized(size, comparer, old, old_volume, now, volume, comparison, defect);
  }
}

void compare_kept(Comparer *comparer, size_t cell, Comparison *comparison, double *defect) {
  const double volume = comparer->field->lineage->cells.volumes[cell];
  const OldCell source = lineage_source(comparer->field->lineage, cell);
  compare_plain(comparer,
                old_values(source, comparer->field->measure->field, comparer->reader.old.values),
                volume,
                space_cell_values(comparer->field->space, comparer->injected, cell,
                                  comparer->reader.now.values),
                volume, comparison, defect);
}

/* Turns the old moments in `defect` and the new ones in comparer->moments into the defect. What the
 * moments miss of the gap, under inexact quadrature, is added as a uniform density. */
static void form_defect(const Comparer *comparer, double noise, double scale,
                        Comparison *comparison, double *defect) {
  const Basis *basis = comparer->field->measure->basis;
  const Integrals *now = &comparison->now;
  for (size_t i = 0; i < basis->size; ++i) defect[i] -= comparer->moments[i];
  const double missing = comparison->gaps[0] - dot(basis->size, basis->one, defect);
  double norm = 0;
  for (size_t i = 0; i < basis->size; ++i) {
    defect[i] += missing * basis->integrals[i];
    norm += fabs(defect[i]);
  }
  bool significant = norm > noise * larger(now->magnitudes[0], scale * now->volume);
  for (size_t k = 1; k < comparer->field->measure->count; ++k)
    significant = significant || fabs(comparison->gaps[k]) > noise * now->magnitudes[k];
  if (significant) comparison->change = CELL_DEFECTIVE;
}

static void add_integrals(size_t count, double sign, const Integrals *integrals, double *gaps) {
  for (size_t k = 0; k < count; ++k) gaps[k] += sign * integrals->values[k];
}

static void compare_merged(Comparer *comparer, size_t cell, CellField cell_field,
                           Comparison *comparison, double *defect) {
  const Lineage *lineage = comparer->field->lineage;
  const size_t count = comparer->field->measure->count;
  Sum inherited[MAX_INTEGRALS];
  for (size_t k = 0; k < count; ++k) inherited[k] = (Sum){-comparison->now.values[k], 0};
  for (size_t place = lineage->match.sources[cell]; place < lineage_end(lineage, cell); ++place) {
    Integrals integrals;
    integrate(&comparer->families->integrator,
              read_old_cell(&comparer->reader, old_mesh_cell(&lineage->old_mesh, place)),
              &integrals, NULL);
    for (size_t k = 0; k < count; ++k) sum_add(&inherited[k], integrals.values[k]);
  }
  for (size_t k = 0; k < count; ++k) comparison->gaps[k] = sum_value(inherited[k]);
  if (!defect) return;
  const double *load = families_project(comparer->families, &lineage->old_mesh,
                                        lineage->match.sources[cell], lineage->cells.keys[cell]);
  if (!load) return;
  families_test(comparer->families, load, defect);
  const Basis *basis = comparer->field->measure->basis;
  form_defect(comparer, basis->noise + shape_noise(basis->dim, cell_field.shape), 0, comparison,
              defect);
}

static bool is_simple(const Measure *measure, Shape shape) {
  return measure_is_plain(measure, shape) && measure->count == 1;
}

static void integrate_now(Comparer *comparer, CellField cell_field, Comparison *comparison,
                          bool with_moments) {
  integrate(&comparer->integrator, cell_field, &comparison->now,
            with_moments ? comparer->moments : NULL);
  integrator_require_positive(&comparer->integrator);
}

void compare_cell(Comparer *comparer, size_t cell, Comparison *comparison, double *defect) {
  const CellField cell_field =
      read_new_cell(&comparer->reader, comparer->field, comparer->injected, cell);
  const Measure *measure = comparer->field->measure;
  const size_t dim = measure->basis->dim;
  const Descent descent = lineage_descent(comparer->field->lineage, cell);
  const OldCell source = lineage_source(comparer->field->lineage, cell);
  const Key key = comparer->field->lineage->cells.keys[cell];
  comparison->change = CELL_ROUNDED;
  for (size_t k = 0; k < measure->count; ++k) comparison->gaps[k] = 0;
  if (descent == CELL_MERGED) {
    integrate_now(comparer, cell_field, comparison, defect);
    compare_merged(comparer, cell, cell_field, comparison, defect);
    return;
  }
  if (!is_simple(measure, old_shape(source)))
    add_remainders(comparer, source, key, comparison->gaps);
  const CellField old = read_old_part(&comparer->reader, source, key);
  if (descent == CELL_SAME && is_identical(measure, old, cell_field)) {
    integrate_now(comparer, cell_field, comparison, false);
    comparison->change = CELL_IDENTICAL;
  } else if (is_simple(measure, old.shape) && fabs(old.shape.volume - cell_field.shape.volume) <=
                                                  VOLUME_NOISE * cell_field.shape.volume) {
    compare_plain(comparer, old.values, old.shape.volume, cell_field.values,
                  cell_field.shape.volume, comparison, defect);
  } else {
    Integrals inherited;
    integrate(&comparer->integrator, old, &inherited, defect);
    integrate_now(comparer, cell_field, comparison, defect);
    add_integrals(measure->count, -1, &comparison->now, inherited.values);
    add_integrals(measure->count, 1, &inherited, comparison->gaps);
    const double noise = shape_noise(dim, old.shape) + shape_noise(dim, cell_field.shape);
    if (defect)
      form_defect(comparer, measure->basis->noise + noise, value_scale(comparer), comparison,
                  defect);
  }
}
