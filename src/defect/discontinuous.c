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
