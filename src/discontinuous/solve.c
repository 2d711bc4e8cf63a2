/* Step 3 for a discontinuous field: a small CG in each cell. */
#include <string.h>

#include "discontinuous/steps.h"

#define MAX_CELL_ITERATIONS 200

typedef struct {
  CellReader reader;
  Integrator integrator;
  double *defect, *direction, *product, *preconditioned;
  double *in_space; /* 1 for the entries of the tensor that the element has, else 0 */
} CellSolver;

static double precondition(CellSolver *solver) {
  const Basis *basis = solver->integrator.measure->basis;
  tensor_apply(tensor_power(basis->dim, basis->n, basis->n, basis->inverse_mass), solver->defect,
               solver->preconditioned, solver->reader.scratch);
  for (size_t i = 0; i < basis->size; ++i) solver->preconditioned[i] *= solver->in_space[i];
  return dot(basis->size, solver->defect, solver->preconditioned);
}

/* Adds M^-1 defect to the values, by CG on this cell alone. The reference cell's inverse is the
 * preconditioner, so a plain cell takes one step, and a curved one a few. */
static void add_projection(CellSolver *solver, CellField cell_field, double *values) {
  Integrator *integrator = &solver->integrator;
  const size_t size = solver->integrator.measure->basis->size;
  const double scale = scale_towards(max_norm(size, solver->defect), 0);
  for (size_t i = 0; i < size; ++i) solver->defect[i] *= scale;
  integrator_enter(integrator, cell_field.shape, cell_field.density);
  integrator_lift(integrator);
  double residual = precondition(solver);
  const double enough = 1e-28 * residual;
  memcpy(solver->direction, solver->preconditioned, size * sizeof(double));
  for (int iteration = 0; iteration < MAX_CELL_ITERATIONS && residual > enough; ++iteration) {
    integrator_evaluate(integrator, solver->direction);
    integrator_test(integrator, solver->product);
    const double curvature = dot(size, solver->direction, solver->product);
    if (!(curvature > 0)) return; /* the weight vanishes here */
    const double step = residual / curvature;
    for (size_t i = 0; i < size; ++i) {
      values[i] += step * solver->direction[i] / scale;
      solver->defect[i] -= step * solver->product[i];
    }
    const double previous = residual;
    residual = precondition(solver);
    for (size_t i = 0; i < size; ++i)
      solver->direction[i] = solver->preconditioned[i] + residual / previous * solver->direction[i];
  }
}

static bool create_solver(Pool *pool, const Field *field, CellSolver *solver) {
  const Measure *measure = field->measure;
  const Geometry *geometry = &field->lineage->geometry;
  const size_t size = measure->basis->size;
  double *vectors = TAKE_ZEROED(pool, double, 5 * size);
  if (!vectors) return false;
  *solver = (CellSolver){.defect = vectors,
                         vectors + size,
                         vectors + 2 * size,
                         vectors + 3 * size,
                         vectors + 4 * size};
  for (size_t k = 0; k < measure->basis->host_size; ++k)
    solver->in_space[measure->basis->modes[k]] = 1;
  return cell_reader_create(pool, measure, geometry, &solver->reader) &&
         integrator_create(pool, measure, geometry, measure->points, &solver->integrator);
}

void solve_cells(Pool *pool, const Field *field, Defect *defect, double *values) {
  const size_t size = field->measure->basis->size;
  Pool temporary = pool_beside(pool);
  CellSolver solver;
  const size_t count = create_solver(&temporary, field, &solver) ? defect->count : 0;
  for (size_t i = 0; i < count; ++i) {
    const size_t cell = defect->cells[i];
    const CellField cell_field = read_new_cell(&solver.reader, field, values, cell);
    memcpy(solver.defect, defect->vectors + i * size, size * sizeof(double));
    add_projection(&solver, cell_field, values + cell * size);
    Integrals now;
    integrate(&solver.integrator, cell_field, &now, NULL);
    defect->masses[cell] =
        (CellMass){defect->masses[cell].injected, now.values[0], now.magnitudes[0], now.volume};
  }
  pool_empty(&temporary);
}
