#include "defect/loads.h"

#include <string.h>

#include "defect/cell_reader.h"

void test_field(Pool *pool, const Field *field, size_t k, bool nominal, const double *values,
                double *load) {
  const Measure *measure = field->measure;
  const Cells *cells = &field->lineage->cells;
  const size_t size = measure->basis->size;
  Pool temporary = pool_beside(pool);
  CellReader reader;
  Integrator integrator;
  const bool ready = cell_reader_create(&temporary, measure, &field->lineage->geometry, &reader) &&
                     integrator_create(&temporary, measure, &field->lineage->geometry,
                                       measure->points, &integrator);
  for (size_t cell = 0; ready && cell < cells->count; ++cell) {
    const CellField now = read_new_cell(&reader, field, values, cell);
    if (max_norm(size, now.values) == 0) continue;
    const Rule *rule = integrator_enter(&integrator, now.shape, now.density);
    const double volume = nominal_volume(cells->dim, cells->keys[cell]);
    for (size_t q = 0; q < rule->count; ++q)
      integrator.jacobian_weight[q] = (nominal ? volume : integrator.jacobian_weight[q]) *
                                      integrator_invariant(&integrator, k, q);
    integrator_evaluate(&integrator, now.values);
    integrator_test(&integrator, reader.part.values);
    const int32_t *dofs = space_cell_dofs(field->space, cell);
    for (size_t i = 0; i < size; ++i) load[dofs[i]] += reader.part.values[i];
  }
  pool_empty(&temporary);
}

/* Adds (u_old - v, N_i) over the smaller of a new cell and an old one that it overlaps. `work`
 * holds two cells. */
static void add_overlap(const CellReader *reader, OldCell source, Key key, const double *now,
                        double *work, double *defect) {
  const Basis *basis = reader->measure->basis;
  const bool merges = key_level(old_key(source)) > key_level(key);
  const Key small = merges ? old_key(source) : key;
  const Descendant place = key_place(basis->dim, small, key_level(merges ? key : old_key(source)));
  const double *old = old_values(source, reader->measure->field, reader->old.values);
  double *moments = work + basis->size;
  basis_embed(basis, place, merges ? now : old, work, reader->scratch);
  const double volume = nominal_volume(basis->dim, small);
  for (size_t i = 0; i < basis->size; ++i)
    work[i] = volume * (merges ? old[i] - work[i] : work[i] - now[i]);
  tensor_apply(tensor_power(basis->dim, basis->n, basis->n, basis->mass), work, moments,
               reader->scratch);
  if (merges) basis_embed_transposed(basis, place, moments, moments, reader->scratch);
  for (size_t i = 0; i < basis->size; ++i) defect[i] += moments[i];
}

void make_defect_nominal(Pool *pool, const Field *field, const double *injected, Defect *defect) {
  const Lineage *lineage = field->lineage;
  const size_t size = field->measure->basis->size;
  Pool temporary = pool_beside(pool);
  double *work = TAKE(&temporary, double, 2 * size);
  CellReader reader;
  const size_t count = cell_reader_create(&temporary, field->measure, &lineage->geometry, &reader)
                           ? defect->count
                           : 0;
  for (size_t i = 0; i < count; ++i) {
    const size_t cell = defect->cells[i];
    double *vector = defect->vectors + i * size;
    if (max_norm(size, vector) == 0) continue;
    memset(vector, 0, size * sizeof(double));
    const double *now = space_cell_values(field->space, injected, cell, reader.now.values);
    for (size_t place = lineage->match.sources[cell], end = lineage_end(lineage, cell); place < end;
         ++place)
      add_overlap(&reader, old_mesh_cell(&lineage->old_mesh, place), lineage->cells.keys[cell], now,
                  work, vector);
  }
  pool_empty(&temporary);
}
