/* Step 5 for a discontinuous field. */
#include "discontinuous/steps.h"

/* Shrinks the cell's field towards its mean until its nodal values are within bounds (Zhang and
 * Shu, 2010). Returns the cell's mass, which changes only if the mean itself is out of bounds. */
static double limit_cell(const Basis *basis, const double *at_nodes, Bounds bounds, double mass,
                         double volume, double *values, double *nodal) {
  tensor_apply(tensor_power(basis->dim, basis->n, basis->n, at_nodes), values, nodal,
               nodal + basis->size);
  const double mean = volume > 0 ? mass / volume : nodal[0];
  const double centre = bounds_clamp(bounds, mean);
  double keep = 1;
  bool within = true;
  for (size_t i = 0; i < basis->size; ++i) {
    const double clipped = bounds_clamp(bounds, nodal[i]);
    if (clipped == nodal[i]) continue;
    within = false;
    keep = smaller(centre == mean ? (clipped - mean) / (nodal[i] - mean) : 0, keep);
  }
  if (within) return mass;
  for (size_t i = 0; i < basis->size; ++i) {
    values[i] = centre * basis->one[i] + keep * (values[i] - mean * basis->one[i]);
    if (basis->element == OCTKEEP_ELEMENT_DGQ) values[i] = bounds_clamp(bounds, values[i]);
  }
  return centre == mean ? mass : centre * volume;
}

/* A polynomial that is within bounds at its nodes can leave them in between, and so can a child's
 * mean. Siblings then even out their means as far as they must. Returns the mass that this brings
 * to the split cell, which each works out alone, level by level. */
static double mass_from_siblings(const CellReader *reader, Integrator *integrator,
                                 const Lineage *lineage, Bounds bounds, size_t cell) {
  const size_t dim = reader->measure->basis->dim;
  const OldCell source = lineage_source(lineage, cell);
  const Key key = lineage->cells.keys[cell];
  double brought = 0;
  for (int level = key_level(old_key(source)); level < key_level(key); ++level) {
    double masses[8] = {0};
    double volumes[8] = {0};
    double mass = 0;
    double volume = 0;
    size_t own = 0;
    for (size_t child = 0; child < tensor_size(dim, 2); ++child) {
      const Key sibling = key_child(dim, key_ancestor(dim, key, level), child);
      Integrals integrals;
      integrate(integrator, read_old_part(reader, source, sibling), &integrals, NULL);
      mass += masses[child] = integrals.values[0];
      volume += volumes[child] = integrals.volume;
      if (sibling == key_ancestor(dim, key, level + 1)) own = child;
    }
    if (!(volume > 0)) return 0;
    const double centre = (mass + brought) / volume;
    double keep = 1;
    for (size_t child = 0; child < tensor_size(dim, 2); ++child) {
      const double offset = volumes[child] > 0 ? masses[child] / volumes[child] - mass / volume : 0;
      const double clipped = bounds_clamp(bounds, centre + offset);
      if (offset != 0 && clipped != centre + offset)
        keep = smaller(keep, larger((clipped - centre) / offset, 0));
    }
    const double share = volumes[own] / volume;
    brought = brought * share + (keep - 1) * (masses[own] - mass * share);
  }
  return brought;
}

void trade_between_siblings(Pool *pool, const Field *field, Bounds bounds, double *gaps) {
  const Lineage *lineage = field->lineage;
  Pool temporary = pool_beside(pool);
  CellReader reader;
  Integrator integrator;
  if (cell_reader_create(&temporary, field->measure, &lineage->geometry, &reader) &&
      integrator_create(&temporary, field->measure, &lineage->geometry, field->measure->points,
                        &integrator))
    for (size_t cell = 0; cell < lineage->cells.count; ++cell)
      gaps[cell] += mass_from_siblings(&reader, &integrator, lineage, bounds, cell);
  pool_empty(&temporary);
}

void bound_cells(Pool *pool, const Field *field, Bounds bounds, double *values, CellMass *masses) {
  const Basis *basis = field->measure->basis;
  double at_nodes[MAX_MATRIX];
  basis_tabulate(basis, basis->n, basis->nodes, at_nodes);
  double *scratch = TAKE(pool, double, 3 * basis->size);
  for (size_t cell = 0; scratch && cell < field->lineage->cells.count; ++cell)
    masses[cell].now = limit_cell(basis, at_nodes, bounds, masses[cell].now, masses[cell].volume,
                                  values + cell * basis->size, scratch);
  pool_drop(pool, scratch);
}
