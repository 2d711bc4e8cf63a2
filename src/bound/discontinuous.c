#include "bound/discontinuous.h"

#include "bound/close.h"
#include "bound/mix.h"
#include "states/shrink.h"

typedef struct {
  const Space *space;
  const StateSet *set;
  double *const *values;
  Defect *defects;
} Cells;

static double volume_of(Cells cells, size_t cell) { return cells.defects->masses[cell].volume; }

/* The cell is to keep this mass from now on. */
static void add_mass(Cells cells, size_t f, size_t cell, double mass) {
  cells.defects[f].masses[cell].now += mass;
  cells.defects[f].gaps[cell] += mass;
}

static void add_constant(Cells cells, size_t f, size_t cell, double constant) {
  const Element *element = space_element(cells.space, cell);
  double *own = cells.values[f] + space_start(cells.space, cell);
  for (size_t i = 0; constant != 0 && i < element->size; ++i) own[i] += constant * element->one[i];
}

/* A cell of no weight has no mean, and takes the mean of its nodal values. `scratch` holds three
 * cells. */
static void find_means(Cells cells, size_t cell, double *means, double *scratch) {
  const Element *element = space_element(cells.space, cell);
  const double volume = volume_of(cells, cell);
  for (size_t f = 0; f < cells.set->count; ++f) {
    const double *own = cells.values[f] + space_start(cells.space, cell);
    means[f] = volume > 0           ? cells.defects[f].masses[cell].now / volume
               : element->size == 0 ? 0
                                    : plain_sum(element->node_count,
                                                cell_matrix_apply(element->to_nodes, own, scratch,
                                                                  scratch + element->node_count)) /
                                          (double)element->node_count;
  }
}

static bool is_outside(Cells cells, size_t cell, const double *means) {
  double slack[MAX_GROUP];
  for (size_t f = 0; f < cells.set->count; ++f) slack[f] = round_off(8, fabs(means[f]));
  return volume_of(cells, cell) > 0 && !set_contains(cells.set, means, slack);
}

/* Sets a dependent field from the others, so that its relation has this value. */
static void impose_relation(Cells cells, size_t relation, double value) {
  const StateSet *set = cells.set;
  const size_t dependent = set->relations->dependents[relation];
  double factors[MAX_GROUP];
  for (size_t f = 0; f < set->count; ++f)
    factors[f] = set->relations->coefficients[relation * set->count + f] *
                 (set->scales[dependent] / set->scales[f]);
  value *= set->scales[dependent];
  for (size_t cell = 0; cell < cells.space->numbering.cell_count; ++cell) {
    if (!(volume_of(cells, cell) > 0)) continue;
    const Element *element = space_element(cells.space, cell);
    for (size_t i = 0, at = space_start(cells.space, cell); i < element->size; ++i, ++at) {
      double rest = value * element->one[i];
      for (size_t f = 0; f < set->count; ++f)
        rest -= f == dependent ? 0 : factors[f] * cells.values[f][at];
      cells.values[dependent][at] = rest;
    }
    double mass = value * volume_of(cells, cell);
    for (size_t f = 0; f < set->count; ++f) mass -= factors[f] * cells.defects[f].masses[cell].now;
    add_mass(cells, dependent, cell, mass);
  }
}

void restore_cell_relations(const Space *space, const StateSet *set, double *const *values,
                            Defect *defects) {
  const Cells cells = {space, set, values, defects};
  bool displaces = false;
  for (size_t f = 0; f < set->count; ++f)
    displaces |= defects[f].spreads || defects[f].density_has_changed;
  if (!displaces) return;
  Sum sums[MAX_GROUP + 1] = {{0, 0}};
  for (size_t cell = 0; cell < cells.space->numbering.cell_count; ++cell) {
    if (!(volume_of(cells, cell) > 0)) continue;
    for (size_t f = 0; f < set->count; ++f) sum_add(&sums[f], cells.defects[f].masses[cell].now);
    sum_add(&sums[set->count], volume_of(cells, cell));
  }
  ranks_sum(set->ranks, sums, set->count + 1);
  double means[MAX_GROUP];
  double levels[MAX_GROUP];
  for (size_t f = 0; f < set->count; ++f)
    means[f] = sum_value(sums[f]) / sum_value(sums[set->count]);
  set_evaluate_relations(set, means, levels);
  for (size_t j = 0; j < set->relations->count; ++j) impose_relation(cells, j, levels[j]);
}

typedef struct {
  Rows rows;
  RowField fields[MAX_GROUP];
  double *volumes;
  uint8_t *sorts;
  Patches whole;
  Mixer mixer;
} Means;

/* The means, as the rows of one patch that already has its mass. */
static bool read_means(Pool *pool, Cells cells, double *scratch, Means *means) {
  static const double no_gap = 0;
  const size_t count = cells.space->numbering.cell_count;
  double *values = TAKE(pool, double, 2 * cells.set->count * count);
  means->volumes = TAKE(pool, double, count);
  means->sorts = TAKE(pool, uint8_t, count);
  means->whole = (Patches){.pool = pool, .count = 1};
  means->rows = (Rows){pool, cells.set,       means->fields, count,        NULL,
                       1,    &means->volumes, means->sorts,  &means->whole};
  if (!mixer_create(pool, &means->rows, NULL, &means->mixer)) return false;
  for (size_t f = 0; f < cells.set->count; ++f) {
    double *own = values + 2 * f * count;
    means->fields[f] =
        (RowField){own, own + count, own + count, &no_gap, &cells.defects[f].balance};
  }
  for (size_t cell = 0; cell < count; ++cell) {
    double state[MAX_GROUP];
    find_means(cells, cell, state, scratch);
    means->volumes[cell] = larger(volume_of(cells, cell), 0);
    for (size_t f = 0; f < cells.set->count; ++f) values[(2 * f + 1) * count + cell] = state[f];
  }
  return true;
}

/* Among the cells that have changed or are outside, or else among all. */
static octkeep_status limit_means(Cells cells, Means *means, bool among_all, bool *fits) {
  const Rows *rows = &means->rows;
  for (size_t cell = 0; cell < rows->count; ++cell) {
    double state[MAX_GROUP];
    for (size_t f = 0; f < cells.set->count; ++f) state[f] = rows_injected(rows, f, cell);
    const bool moves =
        means->volumes[cell] > 0 && (among_all || cells.defects->changes[cell] != CELL_IDENTICAL ||
                                     is_outside(cells, cell, state));
    means->sorts[cell] = moves ? ROW_FREE : ROW_PINNED;
    for (size_t f = 0; moves && f < cells.set->count; ++f)
      state[f] = bounds_clamp(cells.set->bounds[f], state[f]);
    rows_write(rows, cell, state);
  }
  TRY(rows_restore_relations(rows));
  TRY(close_gaps(rows, fits));
  Mixed mixed = MIXED_ALL;
  if (*fits && set_has_function(cells.set)) TRY(mix_until_admissible(&means->mixer, &mixed));
  *fits &= mixed == MIXED_ALL;
  return OCTKEEP_OK;
}

static octkeep_status share_means(Pool *pool, Cells cells, double *scratch, bool *fits) {
  Means means;
  read_means(pool, cells, scratch, &means);
  TRY(agree(pool_ranks(pool)));
  TRY(limit_means(cells, &means, false, fits));
  if (!*fits) TRY(limit_means(cells, &means, true, fits));
  for (size_t f = 0; *fits && f < cells.set->count; ++f)
    for (size_t cell = 0; cell < means.rows.count; ++cell) {
      const double change = means.fields[f].values[cell] - means.fields[f].unlimited[cell];
      add_constant(cells, f, cell, change);
      add_mass(cells, f, cell, change * means.volumes[cell]);
    }
  return OCTKEEP_OK;
}

/* Returns false if the function refuses the cell's mean. */
static bool limit_cell(Cells cells, Hull *hull, size_t cell, double *scratch) {
  const StateSet *set = cells.set;
  double means[MAX_GROUP];
  double *values[MAX_GROUP];
  find_means(cells, cell, means, scratch);
  for (size_t f = 0; f < set->count; ++f) {
    const double clipped = bounds_clamp(set->bounds[f], means[f]);
    values[f] = cells.values[f] + space_start(cells.space, cell);
    /* A mean that is out by round-off alone may belong to values that are not. */
    if (clipped == means[f]) continue;
    const Bounds range =
        element_range(space_element(cells.space, cell), values[f], set->bounds[f], scratch);
    if (range.lower < set->bounds[f].lower || range.upper > set->bounds[f].upper) {
      add_constant(cells, f, cell, clipped - means[f]);
      cells.defects[f].masses[cell].now = clipped * volume_of(cells, cell);
    }
    means[f] = clipped;
  }
  shrink_cell(hull, set, space_element(cells.space, cell), means, values, scratch);
  return !set_has_function(set) || !is_outside(cells, cell, means);
}

static octkeep_status bound_in(Pool *pool, Cells cells, bool may_share, bool *fits) {
  Ranks *ranks = pool_ranks(pool);
  const Space *space = cells.space;
  const size_t count = space->numbering.cell_count;
  Hull hull;
  double *scratch = TAKE(pool, double, (3 + cells.set->count) * space->cell_room);
  hull_create(pool, cells.set, space->dim, space->cell_room, &hull);
  TRY(agree(ranks));
  if (!set_is_limited(cells.set)) return OCTKEEP_OK;
  bool outside = false;
  for (size_t cell = 0; may_share && !outside && cell < count; ++cell) {
    double means[MAX_GROUP];
    find_means(cells, cell, means, scratch);
    outside = is_outside(cells, cell, means);
  }
  if (may_share && ranks_any(ranks, outside)) TRY(share_means(pool, cells, scratch, fits));
  for (size_t cell = 0; cell < count; ++cell)
    if (space_element(space, cell)->size > 0) *fits &= limit_cell(cells, &hull, cell, scratch);
  if (set_has_function(cells.set)) *fits = !ranks_any(ranks, !*fits);
  return OCTKEEP_OK;
}

octkeep_status bound_discontinuous(Pool *pool, const Space *space, const StateSet *set,
                                   bool may_share, double *const *values, Defect *defects,
                                   bool *fits) {
  Pool temporary = pool_beside(pool);
  *fits = true;
  const octkeep_status status =
      bound_in(&temporary, (Cells){space, set, values, defects}, may_share, fits);
  pool_empty(&temporary);
  return status;
}
