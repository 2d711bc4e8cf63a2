#include "defect/discontinuous.h"

#include "discontinuous/steps.h"

typedef struct {
  CellReader reader;
  Integrator integrator; /* has entered the cell */
  double *in_space;      /* 1 for the entries of the tensor that the element has, else 0 */
} Leaf;

static void apply(void *user, const double *in, double *out) {
  Leaf *leaf = user;
  integrator_evaluate(&leaf->integrator, in);
  integrator_test(&leaf->integrator, out);
}

static void precondition(void *user, const double *in, double *out) {
  const Leaf *leaf = user;
  const Basis *basis = leaf->integrator.measure->basis;
  tensor_apply(tensor_power(basis->dim, basis->n, basis->n, basis->inverse_mass), in, out,
               leaf->reader.scratch);
  for (size_t i = 0; i < basis->size; ++i) out[i] *= leaf->in_space[i];
}

static bool create_leaf(Pool *pool, const Field *field, Leaf *leaf) {
  const Measure *measure = field->measure;
  const Geometry *geometry = &field->lineage->geometry;
  leaf->in_space = TAKE_ZEROED(pool, double, measure->basis->size);
  for (size_t k = 0; leaf->in_space && k < measure->basis->host_size; ++k)
    leaf->in_space[measure->basis->modes[k]] = 1;
  return cell_reader_create(pool, measure, geometry, &leaf->reader) &&
         integrator_create(pool, measure, geometry, measure->points, &leaf->integrator);
}

void solve_leaves(Pool *pool, const Field *field, Defect *defect, double *values) {
  const size_t size = field->measure->basis->size;
  Pool temporary = pool_beside(pool);
  double *scratch = TAKE(&temporary, double, 4 * size);
  Leaf leaf;
  const size_t count = create_leaf(&temporary, field, &leaf) ? defect->count : 0;
  for (size_t i = 0; i < count; ++i) {
    const size_t cell = defect->cells[i];
    const CellField cell_field = read_new_cell(&leaf.reader, field, values, cell);
    integrator_enter(&leaf.integrator, cell_field.shape, cell_field.density);
    integrator_lift(&leaf.integrator);
    solve_cell((CellOperator){size, apply, precondition, &leaf}, defect->vectors + i * size,
               values + cell * size, scratch);
    Integrals now;
    integrate(&leaf.integrator, cell_field, &now, NULL);
    defect->masses[cell] =
        (CellMass){defect->masses[cell].injected, now.values[0], now.magnitudes[0], now.volume};
  }
  pool_empty(&temporary);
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
