/* Step 3 of the general way in, for a discontinuous field. */
#include <string.h>

#include "basis/dense.h"
#include "discontinuous/steps.h"
#include "general/activated.h"
#include "general/steps.h"

typedef struct {
  Weigher weigher; /* has entered the cell */
  const Reference *reference;
  size_t size;
  double lift;
  Real *work;
} Cell;

static void apply(void *user, const double *in, double *out) {
  const Cell *cell = user;
  const Weigher *weigher = &cell->weigher;
  const size_t count = weigher->set->points.count;
  table_evaluate(cell->reference->own, count, cell->size, in, weigher->at_points);
  for (size_t q = 0; q < count; ++q) weigher->at_points[q] *= weigher->weights[q] + cell->lift;
  memset(out, 0, cell->size * sizeof(double));
  table_test(cell->reference->own, weigher->set, cell->size, weigher->at_points, out);
}

static void precondition(void *user, const double *in, double *out) {
  const Cell *cell = user;
  for (size_t i = 0; i < cell->size; ++i) cell->work[i] = in[i];
  dense_solve(cell->size, cell->reference->factor, cell->work);
  for (size_t i = 0; i < cell->size; ++i) out[i] = (double)cell->work[i];
}

/* Shifts a solved cell so that the part which was active has the cell's gap. `before` is what the
 * other part had. What that gains then counts as injected. */
static void keep_active_part(Cell *cell, const Integrals *before, size_t index, Defect *defect,
                             double *own) {
  const GeneralField *field = cell->weigher.field;
  const Integrals now = integrate_activated_parts(&cell->weigher, index, own);
  CellMass *mass = &defect->masses[index];
  const double gained = now.values[0] - before->values[0];
  const double volume = mass->volume - now.volume;
  const double shift =
      volume > 0 ? (defect->gaps[index] + mass->injected + gained - mass->now) / volume : 0;
  for (size_t i = 0; i < cell->size; ++i)
    own[i] += shift * space_element(field->space, index)->one[i];
  mass->now += shift * mass->volume;
  mass->injected += gained + shift * now.volume;
}

void general_solve_cells(Pool *pool, const GeneralField *field, Defect *defect, double *values) {
  const Adaptation *adaptation = field->tables->adaptation;
  Pool temporary = pool_beside(pool);
  double *scratch = TAKE(&temporary, double, 4 * field->space->cell_room);
  Cell cell = {.work = TAKE(&temporary, Real, field->space->cell_room)};
  const size_t count = weigher_create(&temporary, field, &cell.weigher) ? defect->count : 0;
  for (size_t i = 0, at = 0; i < count; ++i, at += cell.size) {
    const Place place = {.cell = defect->cells[i]};
    const size_t kind = kind_of(&adaptation->now, place.cell);
    double *own = values + space_start(field->space, place.cell);
    cell.reference = &field->tables->references[kind];
    cell.size = field->tables->elements[kind].size;
    if (cell.size == 0) continue;
    const Integrals activated = integrate_activated_parts(&cell.weigher, place.cell, own);
    if (!weigher_enter(&cell.weigher, place, &adaptation->rules[kind])) break;
    cell.lift = weights_lift(cell.weigher.set->points.count, cell.weigher.weights);
    solve_cell((CellOperator){cell.size, apply, precondition, &cell}, defect->vectors + at, own,
               scratch);
    Integrals now;
    weigher_integrate(&cell.weigher, cell.reference->own, cell.size, own, &now);
    defect->masses[place.cell] = (CellMass){defect->masses[place.cell].injected, now.values[0],
                                            now.magnitudes[0], now.volume};
    if (activated.volume > 0) keep_active_part(&cell, &activated, place.cell, defect, own);
  }
  pool_empty(&temporary);
}
