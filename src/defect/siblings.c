#include "defect/siblings.h"

#include "states/shrink.h"

/* The children's means count as the nodal values of one cell. */
typedef struct {
  const Lineage *lineage;
  StateSet set;
  Element family;
  Hull hull;
  CellReader *readers;     /* [field] */
  Integrator *integrators; /* [field] */
} Trader;

/* Turns `brought`, the mass that the cell's ancestor at `level` gains, into what its child does. */
static void trade_level(Trader *trader, size_t cell, int level, double *brought) {
  const size_t dim = trader->lineage->cells.dim;
  const size_t count = trader->family.size;
  const Key key = trader->lineage->cells.keys[cell];
  double means[MAX_GROUP][8];
  double *values[MAX_GROUP];
  double centre[MAX_GROUP];
  double before[MAX_GROUP];
  double volumes[8] = {0};
  size_t own = 0;
  for (size_t f = 0; f < trader->set.count; ++f) {
    for (size_t child = 0; child < count; ++child) {
      const Key sibling = key_child(dim, key_ancestor(dim, key, level), child);
      Integrals integrals;
      integrate(&trader->integrators[f],
                read_old_part(&trader->readers[f], lineage_source(trader->lineage, cell), sibling),
                &integrals, NULL);
      means[f][child] = integrals.values[0];
      volumes[child] = integrals.volume;
      if (sibling == key_ancestor(dim, key, level + 1)) own = child;
    }
    const double volume = plain_sum(count, volumes);
    const double mean = volume > 0 ? plain_sum(count, means[f]) / volume : 0;
    const double gain = volume > 0 ? brought[f] / volume : 0;
    for (size_t child = 0; child < count; ++child)
      means[f][child] = volumes[child] > 0 ? means[f][child] / volumes[child] : mean;
    before[f] = means[f][own];
    for (size_t child = 0; child < count; ++child) means[f][child] += gain;
    centre[f] = mean + gain;
    values[f] = means[f];
  }
  double slack[MAX_GROUP];
  double inside[MAX_GROUP];
  for (size_t f = 0; f < trader->set.count; ++f) {
    slack[f] = round_off(4, fabs(centre[f]));
    inside[f] = bounds_clamp(trader->set.bounds[f], centre[f]);
  }
  const bool weighs = plain_sum(count, volumes) > 0;
  const bool can_mend = weighs && set_contains(&trader->set, centre, slack);
  double scratch[MAX_GROUP * 8];
  if (can_mend) shrink_cell(&trader->hull, &trader->set, &trader->family, inside, values, scratch);
  for (size_t f = 0; f < trader->set.count; ++f)
    brought[f] = weighs ? volumes[own] * ((can_mend ? means[f][own] : centre[f]) - before[f]) : 0;
}

static bool create(Pool *pool, const Field *const *fields, Trader *trader) {
  const Geometry *geometry = &trader->lineage->geometry;
  trader->readers = TAKE(pool, CellReader, trader->set.count);
  trader->integrators = TAKE(pool, Integrator, trader->set.count);
  for (size_t f = 0; trader->integrators && f < trader->set.count; ++f) {
    const Measure *measure = fields[f]->measure;
    if (!cell_reader_create(pool, measure, geometry, &trader->readers[f]) ||
        !integrator_create(pool, measure, geometry, measure->points, &trader->integrators[f]))
      return false;
  }
  return hull_create(pool, &trader->set, geometry->dim, trader->family.size, &trader->hull);
}

void trade_between_siblings(Pool *pool, const StateSet *set, const Field *const *fields,
                            const Defect *defects) {
  static const double ones[8] = {1, 1, 1, 1, 1, 1, 1, 1};
  const Lineage *lineage = fields[0]->lineage;
  const size_t children = tensor_size(lineage->cells.dim, 2);
  Pool temporary = pool_beside(pool);
  Trader trader = {lineage, *set, .family = {children, ones, .node_count = children}};
  trader.set.everywhere = false;
  const size_t count = create(&temporary, fields, &trader) ? lineage->cells.count : 0;
  for (size_t cell = 0; cell < count; ++cell) {
    const int first = key_level(old_key(lineage_source(lineage, cell)));
    const int end = key_level(lineage->cells.keys[cell]);
    if (first >= end) continue;
    double brought[MAX_GROUP] = {0};
    for (int level = first; level < end; ++level) trade_level(&trader, cell, level, brought);
    for (size_t f = 0; f < set->count; ++f) defects[f].gaps[cell] += brought[f];
  }
  pool_empty(&temporary);
}
