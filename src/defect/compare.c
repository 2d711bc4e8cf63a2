#include "defect/compare.h"

/* Affine cells whose volumes are this close differ by the rounding of their corners. Their gaps
 * are counted, but call for no solve. */
#define VOLUME_NOISE 1e-9

bool comparer_create(Pool *pool, const Field *field, Families *families, const double *injected,
                     Comparer *comparer) {
  *comparer = (Comparer){field, injected, families,
                         .moments = TAKE(pool, double, field->measure->basis->size)};
  return reweigher_create(pool, field, &comparer->cells);
}

static bool is_identical(const Measure *measure, CellField old, CellField cell_field) {
  return are_equal(measure->basis->size, old.values, cell_field.values) &&
         shapes_are_identical(measure->basis->dim, old.shape, cell_field.shape) &&
         (!old.density || !cell_field.density ||
          are_equal(measure->density_basis->size, old.density, cell_field.density));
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
  if (largest <= basis->noise * value_scale(comparer->field) ||
      largest <= basis->noise * max_norm(size, old))
    return;
  for (size_t i = 0; i < size; ++i) change[i] *= volume;
  tensor_apply(tensor_power(basis->dim, basis->n, basis->n, basis->mass), change, defect,
               comparer->cells.reader.scratch);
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
  compare_plain(
      comparer,
      old_values(source, comparer->field->measure->field, comparer->cells.reader.old.values),
      volume,
      space_cell_values(comparer->field->space, comparer->injected, cell,
                        comparer->cells.reader.now.values),
      volume, comparison, defect);
}

/* Turns the old moments in `defect` and the new ones in comparer->moments into the defect. What the
 * moments miss of the gap, by round-off, is added as a uniform density. */
static void form_defect(const Comparer *comparer, double geometry_noise, Comparison *comparison,
                        double *defect) {
  const Basis *basis = comparer->field->measure->basis;
  const double noise = basis->noise + geometry_noise;
  const Integrals *now = &comparison->now;
  for (size_t i = 0; i < basis->size; ++i) defect[i] -= comparer->moments[i];
  const double missing = comparison->gaps[0] - dot(basis->size, basis->one, defect);
  double norm = 0;
  for (size_t i = 0; i < basis->size; ++i) {
    defect[i] += missing * basis->integrals[i];
    norm += fabs(defect[i]);
  }
  bool significant = norm > noise * now->magnitudes[0];
  for (size_t k = 1; k < comparer->field->measure->count; ++k)
    significant = significant || fabs(comparison->gaps[k]) > noise * now->magnitudes[k];
  if (significant) comparison->change = CELL_DEFECTIVE;
}

/* Whether an old cell is affine, and as large as the part of an affine new cell that it overlaps,
 * or the reverse. `depth` is the old cell's level less the new one's. */
static bool matches(size_t dim, Shape old, Shape now, int depth) {
  return fabs(ldexp(old.volume, (int)dim * depth) - now.volume) <= VOLUME_NOISE * now.volume;
}

/* Whether the old and the new weight are the same constant throughout a cell. */
static bool is_evenly_weighed(const Field *field, size_t cell, Shape now) {
  const Lineage *lineage = field->lineage;
  if (!measure_is_plain(field->measure, now)) return false;
  for (size_t place = lineage->match.sources[cell], end = lineage_end(lineage, cell); place < end;
       ++place) {
    const OldCell old = old_mesh_cell(&lineage->old_mesh, place);
    if (!matches(lineage->cells.dim, old_shape(old), now,
                 key_level(old_key(old)) - key_level(lineage->cells.keys[cell])))
      return false;
  }
  return true;
}

/* The old moments come from the family's load. */
static void compare_merged(Comparer *comparer, size_t cell, CellField now, Comparison *comparison,
                           double *defect) {
  const Lineage *lineage = comparer->field->lineage;
  const size_t count = comparer->field->measure->count;
  integrate(&comparer->cells.integrator, now, &comparison->now, defect ? comparer->moments : NULL);
  Sum inherited[MAX_INTEGRALS];
  for (size_t k = 0; k < count; ++k) inherited[k] = (Sum){-comparison->now.values[k], 0};
  for (size_t place = lineage->match.sources[cell], end = lineage_end(lineage, cell); place < end;
       ++place) {
    Integrals integrals;
    integrate(&comparer->cells.fine,
              read_old_cell(&comparer->cells.reader, old_mesh_cell(&lineage->old_mesh, place)),
              &integrals, NULL);
    for (size_t k = 0; k < count; ++k) sum_add(&inherited[k], integrals.values[k]);
  }
  for (size_t k = 0; k < count; ++k) comparison->gaps[k] = sum_value(inherited[k]);
  comparison->change = CELL_ROUNDED;
  if (!defect) return;
  const double *load = families_project(comparer->families, &lineage->old_mesh,
                                        lineage->match.sources[cell], lineage->cells.keys[cell]);
  if (!load) return;
  families_test(comparer->families, load, defect);
  form_defect(comparer, shape_noise(lineage->cells.dim, now.shape), comparison, defect);
}

void compare_cell(Comparer *comparer, size_t cell, Comparison *comparison, double *defect) {
  const Field *field = comparer->field;
  const CellReader *reader = &comparer->cells.reader;
  const CellField now = read_new_cell(reader, field, comparer->injected, cell);
  const Descent descent = lineage_descent(field->lineage, cell);
  const OldCell source = lineage_source(field->lineage, cell);
  if (descent == CELL_SAME && is_identical(field->measure, read_old_cell(reader, source), now)) {
    if (measure_is_weighted(field->measure)) {
      integrate_new_cell(&comparer->cells, cell, now, &comparison->now, NULL);
    } else {
      integrate_for_mass(&comparer->cells, now, &comparison->now);
    }
    comparison->change = CELL_IDENTICAL;
    for (size_t k = 0; k < field->measure->count; ++k) comparison->gaps[k] = 0;
  } else if (!is_evenly_weighed(field, cell, now.shape) ||
             (descent != CELL_MERGED && field->measure->count > 1)) {
    compare_reweighed(&comparer->cells, cell, now, comparison, defect);
  } else if (descent == CELL_MERGED) {
    compare_merged(comparer, cell, now, comparison, defect);
  } else {
    const CellField old = read_old_part(reader, source, field->lineage->cells.keys[cell]);
    compare_plain(comparer, old.values, old.shape.volume, now.values, now.shape.volume, comparison,
                  defect);
  }
}
