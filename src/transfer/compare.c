#include "transfer/compare.h"

#include <string.h>

/* Affine cells whose volumes are this close differ by the rounding of their corners. Their gaps
 * are counted, but call for no solve. */
#define VOLUME_NOISE 1e-9

inline __attribute__((always_inline)) CellField inherit(const Job *job, OldCell source, Key key) {
  const Measure *measure = job->measure;
  const CellField whole = old_cell_field(job->families, source);
  if (key == old_key(source)) return whole;
  const PieceBuffer *buffer = &job->inherited;
  const Descendant place = key_place(measure->basis->dim, key, key_level(old_key(source)));
  basis_embed(measure->basis, place, whole.values, buffer->values, job->scratch);
  if (whole.density)
    basis_embed(measure->density_basis, place, whole.density, buffer->density, job->scratch);
  return (CellField){shape_of_descendant(&job->lineage->geometry, whole.shape, place, buffer->map),
                     buffer->values, whole.density ? buffer->density : NULL};
}

static const Remainder *find_remainder(Job *job, OldCell source, Key parent) {
  Remainder *remainder = &job->remainders[key_level(parent)];
  if (remainder->known && remainder->parent == parent) return remainder;
  const size_t dim = job->measure->basis->dim;
  Integrals integrals;
  integrate(&job->integrator, inherit(job, source, parent), &integrals, NULL);
  *remainder = (Remainder){.parent = parent, .known = true};
  memcpy(remainder->values, integrals.values, job->measure->count * sizeof(double));
  for (size_t child = 0; child < tensor_size(dim, 2); ++child) {
    integrate(&job->integrator, inherit(job, source, key_child(dim, parent, child)), &integrals,
              NULL);
    for (size_t k = 0; k < job->measure->count; ++k) remainder->values[k] -= integrals.values[k];
  }
  return remainder;
}

/* Where quadrature is inexact, children do not add up to their parent. They share the rest equally,
 * which each can work out alone, whichever ranks its siblings are on. */
static void add_remainders(Job *job, OldCell source, Key key, double *gaps) {
  const size_t dim = job->measure->basis->dim;
  double share = 1;
  for (int level = key_level(key) - 1; level >= key_level(old_key(source)); --level) {
    const Remainder *remainder = find_remainder(job, source, key_ancestor(dim, key, level));
    share /= (double)tensor_size(dim, 2);
    for (size_t k = 0; k < job->measure->count; ++k) gaps[k] += share * remainder->values[k];
  }
}

static bool is_identical(const Measure *measure, CellField old, CellField piece) {
  return are_equal(measure->basis->size, old.values, piece.values) &&
         shapes_are_identical(measure->basis->dim, old.shape, piece.shape) &&
         (!old.density || are_equal(measure->density_basis->size, old.density, piece.density));
}

/* A constrained value has the round-off of its masters, which may lie outside the cell. */
static double value_scale(const Job *job) {
  return basis_is_continuous(job->measure->basis) ? job->largest : 0;
}

/* With equal geometry and no weight, the defect is the mass matrix times the change of values. The
 * gap comes from that change too, so the cell's own integral needs no compensated sum. */
ALWAYS_INLINE void compare_sized(size_t size, Job *job, const double *old, double old_volume,
                                 const double *now, double volume, Comparison *comparison,
                                 double *defect) {
  const Basis *basis = job->measure->basis;
  const double mean = dot(size, basis->integrals, now);
  comparison->now.volume = volume;
  comparison->now.values[0] = volume * mean;
  comparison->now.magnitudes[0] = volume * absolute_dot(size, basis->integrals, now);
  double *restrict change = job->moments;
  for (size_t i = 0; i < size; ++i) change[i] = old[i] - now[i];
  comparison->gaps[0] =
      old_volume * dot(size, basis->integrals, change) + (old_volume - volume) * mean;
  comparison->verdict = VERDICT_CHANGED;
  const double largest = defect ? max_norm(size, change) : 0;
  if (largest <= basis->noise * value_scale(job) || largest <= basis->noise * max_norm(size, old))
    return;
  for (size_t i = 0; i < size; ++i) change[i] *= volume;
  tensor_apply(tensor_power(basis->dim, basis->n, basis->n, basis->mass), change, defect,
               job->scratch);
  comparison->verdict = VERDICT_DEFECT;
}

static void compare_plain(Job *job, const double *old, double old_volume, const double *now,
                          double volume, Comparison *comparison, double *defect) {
  const size_t size = job->measure->basis->size;
  if (size == 4) {
    compare_sized(4, job, old, old_volume, now, volume, comparison, defect);
  } else if (size == 8) {
    compare_sized(8, job, old, old_volume, now, volume, comparison, defect);
  } else {
    compare_sized(size, job, old, old_volume, now, volume, comparison, defect);
  }
}

void compare_kept(Job *job, size_t cell, Comparison *comparison, double *defect) {
  const double volume = job->lineage->cells.volumes[cell];
  const OldCell source = lineage_source(job->lineage, cell);
  compare_plain(job, old_values(source, job->families->field, job->inherited.values), volume,
                space_cell_values(job->space, job->values, cell, job->current.values), volume,
                comparison, defect);
}

/* Turns the old moments in `defect` and the new ones in job->moments into the defect. What the
 * moments miss of the gap, under inexact quadrature, is added as a uniform density. */
static void judge(const Job *job, double noise, double scale, Comparison *comparison,
                  double *defect) {
  const Basis *basis = job->measure->basis;
  const Integrals *now = &comparison->now;
  for (size_t i = 0; i < basis->size; ++i) defect[i] -= job->moments[i];
  const double missing = comparison->gaps[0] - dot(basis->size, basis->one, defect);
  double norm = 0;
  for (size_t i = 0; i < basis->size; ++i) {
    defect[i] += missing * basis->integrals[i];
    norm += fabs(defect[i]);
  }
  bool significant = norm > noise * larger(now->magnitudes[0], scale * now->volume);
  for (size_t k = 1; k < job->measure->count; ++k)
    significant = significant || fabs(comparison->gaps[k]) > noise * now->magnitudes[k];
  if (significant) comparison->verdict = VERDICT_DEFECT;
}

static void add_integrals(size_t count, double sign, const Integrals *integrals, double *gaps) {
  for (size_t k = 0; k < count; ++k) gaps[k] += sign * integrals->values[k];
}

static void compare_merged(Job *job, size_t cell, CellField piece, Comparison *comparison,
                           double *defect) {
  const Lineage *lineage = job->lineage;
  const size_t count = job->measure->count;
  Sum inherited[MAX_INTEGRALS];
  for (size_t k = 0; k < count; ++k) inherited[k] = (Sum){-comparison->now.values[k], 0};
  for (size_t place = lineage->match.sources[cell]; place < lineage_end(lineage, cell); ++place) {
    Integrals integrals;
    integrate(&job->families->integrator,
              old_cell_field(job->families, old_mesh_cell(&lineage->old_mesh, place)), &integrals,
              NULL);
    for (size_t k = 0; k < count; ++k) sum_add(&inherited[k], integrals.values[k]);
  }
  for (size_t k = 0; k < count; ++k) comparison->gaps[k] = sum_value(inherited[k]);
  if (!defect) return;
  const double *load = families_project(job->families, &lineage->old_mesh,
                                        lineage->match.sources[cell], lineage->cells.keys[cell]);
  if (!load) return;
  families_test(job->families, load, defect);
  const Basis *basis = job->measure->basis;
  judge(job, basis->noise + shape_noise(basis->dim, piece.shape), 0, comparison, defect);
}

static bool is_simple(const Measure *measure, Shape shape) {
  return measure_is_plain(measure, shape) && measure->count == 1;
}

static void integrate_now(Job *job, CellField piece, Comparison *comparison, bool with_moments) {
  integrate(&job->integrator, piece, &comparison->now, with_moments ? job->moments : NULL);
  integrator_require_positive(&job->integrator);
}

void compare_cell(Job *job, size_t cell, Comparison *comparison, double *defect) {
  const CellField piece = job_piece(job, cell);
  const Measure *measure = job->measure;
  const size_t dim = measure->basis->dim;
  const Descent descent = lineage_descent(job->lineage, cell);
  const OldCell source = lineage_source(job->lineage, cell);
  const Key key = job->lineage->cells.keys[cell];
  comparison->verdict = VERDICT_CHANGED;
  for (size_t k = 0; k < measure->count; ++k) comparison->gaps[k] = 0;
  if (descent == CELL_MERGED) {
    integrate_now(job, piece, comparison, defect);
    compare_merged(job, cell, piece, comparison, defect);
    return;
  }
  if (!is_simple(measure, old_shape(source))) add_remainders(job, source, key, comparison->gaps);
  const CellField old = inherit(job, source, key);
  if (descent == CELL_SAME && is_identical(measure, old, piece)) {
    integrate_now(job, piece, comparison, false);
    comparison->verdict = VERDICT_IDENTICAL;
  } else if (is_simple(measure, old.shape) &&
             fabs(old.shape.volume - piece.shape.volume) <= VOLUME_NOISE * piece.shape.volume) {
    compare_plain(job, old.values, old.shape.volume, piece.values, piece.shape.volume, comparison,
                  defect);
  } else {
    Integrals inherited;
    integrate(&job->integrator, old, &inherited, defect);
    integrate_now(job, piece, comparison, defect);
    add_integrals(measure->count, -1, &comparison->now, inherited.values);
    add_integrals(measure->count, 1, &inherited, comparison->gaps);
    const double noise = shape_noise(dim, old.shape) + shape_noise(dim, piece.shape);
    if (defect) judge(job, measure->basis->noise + noise, value_scale(job), comparison, defect);
  }
}

void tally_add(Tally *tally, size_t count, const Comparison *comparison) {
  sum_add(&tally->mass, comparison->now.values[0]);
  tally->defects.high += comparison->verdict == VERDICT_DEFECT;
  for (size_t k = 0; k < count; ++k) {
    tally->magnitudes[k].high += comparison->now.magnitudes[k];
    if (comparison->verdict == VERDICT_IDENTICAL) continue;
    sum_add(&tally->gaps[k], comparison->gaps[k]);
    tally->changed[k].high += comparison->now.magnitudes[k] + fabs(comparison->gaps[k]);
  }
}

octkeep_status tally_close(Job *job, Tally *tally) {
  TRY(agree(job->ranks));
  ranks_sum(job->ranks, &tally->mass, sizeof(Tally) / sizeof(Sum));
  Ledger *ledger = &job->ledger;
  ledger->mass = sum_value(tally->mass);
  ledger->has_defect = tally->defects.high > 0;
  for (size_t k = 0; k < job->measure->count; ++k) {
    ledger->gaps[k] = sum_value(tally->gaps[k]);
    ledger->changed[k] = sum_value(tally->changed[k]);
    ledger->magnitudes[k] = larger(sum_value(tally->magnitudes[k]), ledger->changed[k]);
    if (!isfinite(ledger->gaps[k] + ledger->magnitudes[k] + ledger->mass))
      return refuse(job->ranks, OCTKEEP_ERROR_ARGUMENT,
                    "the integrals of field \"%s\" overflow. Scale the field or the mesh down.",
                    job->measure->name);
  }
  job->report->mass_before = ledger->mass + ledger->gaps[0];
  job->report->mass_after = ledger->mass;
  job->report->injection_loss = ledger->gaps[0];
  return OCTKEEP_OK;
}
