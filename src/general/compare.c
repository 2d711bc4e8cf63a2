#include "general/compare.h"

#include <string.h>

#include "general/activated.h"

/* Relative, of Jacobians that vary. More than this costs time, and no accuracy. */
#define MAP_NOISE 1e-13

bool general_comparer_create(Pool *pool, const GeneralField *field, Parts parts,
                             Comparer *comparer) {
  const size_t room = field->tables->cell_room;
  const size_t points = field->tables->adaptation->most_points;
  double *buffer = TAKE(pool, double, 5 * room + points);
  if (!buffer) return false;
  *comparer = (Comparer){field,
                         field->tables->adaptation,
                         parts,
                         .buffer = buffer,
                         buffer + room,
                         buffer + 2 * room,
                         buffer + 2 * room + points};
  return weigher_create(pool, field, &comparer->weigher);
}

/* A density may dip below zero between its nodes. */
static void check_weight(const Comparer *comparer) {
  const Weigher *weigher = &comparer->weigher;
  const GeneralField *density = comparer->field->density;
  if (!measure_is_weighted(comparer->field->measure) ||
      !weights_are_negative(weigher->set->points.count, weigher->weights, 32 * DBL_EPSILON))
    return;
  const bool by_density = density && !weigher->function_is_negative;
  if (!by_density ||
      space_dips_below((SpaceVector){density->space, density->result}, comparer->cell,
                       -32 * DBL_EPSILON * density->largest, weigher->scratch))
    refuse_negative_weight(weigher->ranks, comparer->field->measure, by_density);
}

static bool is_identical(const Comparer *comparer, const octkeep_overlap *overlap) {
  const GeneralField *density = comparer->field->density;
  const size_t old = (size_t)overlap->old_cell;
  return overlap->relation == OCTKEEP_OVERLAP_KEPT &&
         are_equal(comparer->size, old_cell_values(comparer->field, comparer->component, old),
                   comparer->now) &&
         (!density || are_equal(density->tables->elements[comparer->kind].size,
                                old_cell_values(density, 0, old),
                                space_cell_values(density->space, density->result, comparer->cell,
                                                  comparer->weigher.density)));
}

/* The cell is the one last entered, unless it is simple. */
static double find_lift(const Comparer *comparer) {
  const Weigher *weigher = &comparer->weigher;
  return comparer->size == 0 ||
                 is_simple(comparer->field, &comparer->adaptation->now, comparer->cell)
             ? 0
             : weights_lift(weigher->set->points.count, weigher->weights);
}

/* What the density's own transfer has changed on the overlap last entered, but for the scaling that
 * a change of shapes gave it. `old` is the old field at its points. */
static void measure_density_shift(Comparer *comparer, const octkeep_overlap *overlap,
                                  const PointSet *on_old, const double *old) {
  const GeneralField *density = comparer->field->density;
  if (!density || density->scaling.is_partial) return;
  const Weigher *weigher = &comparer->weigher;
  const size_t cell = (size_t)overlap->old_cell;
  const size_t kind = kind_of(&comparer->adaptation->old, cell);
  const Table *table = tables_at(density->tables, kind, on_old);
  if (!table) return;
  const size_t count = on_old->points.count;
  table_evaluate(table, count, density->tables->elements[kind].size,
                 old_cell_values(density, 0, cell), weigher->at_points);
  for (size_t q = 0; q < count; ++q) {
    const double was =
        (1 + density->scaling.scale) * weigher->at_points[q] + density->scaling.shift;
    const double change = weigher->without_density[q] * was - weigher->weights[q];
    density_shift_add(&comparer->found.shift, 1, weigher->set->weights + q, &change,
                      (double[]){change * old[q]});
  }
}

/* Adds the integrals of g w `change` over the overlap last entered, for each invariant g. */
static void add_invariants_gaps(Comparer *comparer, const double *change) {
  const Weigher *weigher = &comparer->weigher;
  for (size_t k = 1; k < integral_count(comparer->field); ++k)
    for (size_t q = 0; q < weigher->set->points.count; ++q)
      comparer->found.shape_gaps[k] += weigher->set->weights[q] * weigher->weights[q] * change[q] *
                                       weigher_invariant(weigher, k, q);
}

/* Adds (w (u_old - v), N_i) over an overlap to the defect. */
static void test_change(Comparer *comparer, const octkeep_overlap *overlap, const double *old,
                        double *defect) {
  const GeneralField *field = comparer->field;
  Weigher *weigher = &comparer->weigher;
  const size_t old_kind = kind_of(&comparer->adaptation->old, (size_t)overlap->old_cell);
  const Element *old_element = &field->tables->elements[old_kind];
  const Meeting meeting = adaptation_meeting(comparer->adaptation, overlap);
  const Table *old_table = tables_at(field->tables, old_kind, meeting.on_old);
  const Table *table = tables_at(field->tables, comparer->kind, meeting.on_new);
  if (!old_table || !table ||
      !weigher_enter(weigher, (Place){.cell = comparer->cell}, meeting.on_new))
    return;
  const PointSet *set = meeting.on_new;
  const size_t count = set->points.count;
  double *change = comparer->change;
  table_evaluate(old_table, count, old_element->size, old, change);
  measure_density_shift(comparer, overlap, meeting.on_old, change);
  table_evaluate(table, count, comparer->size, comparer->now, weigher->at_points);
  const double scale =
      larger(max_norm(count, change), field->space->continuous ? field->largest : 0);
  for (size_t q = 0; q < count; ++q) change[q] -= weigher->at_points[q];
  comparer->found.differs |=
      max_norm(count, change) > (old_element->noise + comparer->found.element->noise) * scale;
  if (comparer->found.leaves) add_invariants_gaps(comparer, change);
  comparer->found.shape_gaps[0] +=
      weigh_lifted(count, set->weights, weigher->weights, comparer->lift, change);
  comparer->sampled += absolute_dot(count, set->weights, weigher->weights);
  table_test(table, set, comparer->size, change, defect);
}

/* An old cell's part of a new one that is at least as large and was not active there. The field
 * counts as having been what it is now. */
static void count_activated_part(Comparer *comparer, const octkeep_overlap *overlap,
                                 Integrals *part) {
  const Table *table = enter_activated_part(&comparer->weigher, overlap);
  *part = (Integrals){0};
  if (!table) return;
  weigher_integrate(&comparer->weigher, table, comparer->size, comparer->now, part);
  sum_add(&comparer->field->tallies[comparer->component].added, part->values[0]);
}

/* Adds what the new cell inherits through an overlap to its gaps. */
static void inherit(Comparer *comparer, const octkeep_overlap *overlap, double *defect) {
  const GeneralField *field = comparer->field;
  const size_t cell = (size_t)overlap->old_cell;
  const Element *element = &field->tables->elements[kind_of(&comparer->adaptation->old, cell)];
  const bool kept = overlap->relation == OCTKEEP_OVERLAP_KEPT;
  const double *old = old_cell_values(field, comparer->component, cell);
  Integrals integrals;
  if (element->size == 0 && comparer->size == 0) return;
  if (element->size == 0) {
    count_activated_part(comparer, overlap, &integrals);
    comparer->found.range = element_range(comparer->found.element, comparer->now,
                                          comparer->found.range, comparer->scratch);
  } else if (!integrate_cell(
                 &comparer->weigher,
                 kept ? (Place){comparer->cell, false, cell + 1} : (Place){cell, true, 0}, old,
                 &integrals)) {
    return;
  }
  if (overlap->relation == OCTKEEP_OVERLAP_SPLIT)
    parts_take(comparer->parts, &comparer->weigher, overlap, old, &integrals);
  for (size_t k = 0; k < integral_count(field); ++k)
    sum_add(&comparer->gaps[k], integrals.values[k]);
  comparer->found.old_volume += integrals.volume;
  comparer->found.range = element_range(element, old, comparer->found.range, comparer->scratch);
  if (!kept && !is_simple(field, &comparer->adaptation->old, cell))
    comparer->found.noise = MAP_NOISE;
  if (element->size > 0 && comparer->size > 0) test_change(comparer, overlap, old, defect);
}

static void compare_changed(Comparer *comparer, Comparison *comparison, double *defect) {
  const GeneralField *field = comparer->field;
  const Adaptation *adaptation = comparer->adaptation;
  const octkeep_overlap *first = first_overlap(adaptation, comparer->cell);
  const octkeep_overlap *end = first_overlap(adaptation, comparer->cell + 1);
  Reweighed *found = &comparer->found;
  *found = (Reweighed){
      .range = EMPTY_RANGE,
      .noise = is_simple(field, &adaptation->now, comparer->cell) ? JACOBIAN_NOISE : MAP_NOISE,
      .continuous = field->space->continuous,
      .element = &field->tables->elements[comparer->kind],
      .leaves = field->measure->leaves_displaced};
  comparer->lift = find_lift(comparer);
  found->lifted_volume =
      comparison->now.volume + comparer->lift * adaptation->reference_volumes[comparer->kind];
  for (size_t k = 0; k < integral_count(field); ++k)
    comparer->gaps[k] = (Sum){-comparison->now.values[k], 0};
  memset(defect, 0, comparer->size * sizeof(double));
  comparer->sampled = 0;
  for (const octkeep_overlap *overlap = first; overlap < end; ++overlap)
    inherit(comparer, overlap, defect);
  if (comparer->size == 0) {
    /* A cell that is no longer active takes with it all that it inherits. */
    sum_add(&field->tallies[comparer->component].removed, sum_value(comparer->gaps[0]));
    return;
  }
  for (size_t k = 0; k < integral_count(field); ++k)
    comparison->gaps[k] = sum_value(comparer->gaps[k]);
  if (failed(comparer->weigher.ranks)) return;
  damp_undersampled(found, comparer->sampled, defect);
  comparison_settle(found, integral_count(field), comparison, defect);
}

bool general_compare(Comparer *comparer, size_t index, const double *injected,
                     Comparison *comparison, double *defect) {
  const GeneralField *field = comparer->field;
  comparer->cell = field->components == 1 ? index : index / field->components;
  comparer->component = index - comparer->cell * field->components;
  comparer->kind = kind_of(&comparer->adaptation->now, comparer->cell);
  comparer->size = field->tables->elements[comparer->kind].size;
  comparer->now = space_cell_values(field->space, injected, index, comparer->buffer);
  comparison->change = CELL_IDENTICAL;
  comparison->is_reweighed = false;
  for (size_t k = 0; k < integral_count(field); ++k) comparison->gaps[k] = 0;
  if (comparer->size == 0) {
    comparison->now = (Integrals){0};
  } else if (integrate_cell(&comparer->weigher, (Place){.cell = comparer->cell}, comparer->now,
                            &comparison->now)) {
    check_weight(comparer);
  }
  if (!failed(comparer->weigher.ranks) &&
      !is_identical(comparer, first_overlap(comparer->adaptation, comparer->cell)))
    compare_changed(comparer, comparison, defect ? defect : comparer->unused);
  return !failed(comparer->weigher.ranks);
}
