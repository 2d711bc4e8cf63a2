#include "transfer/pattern.h"

#include <string.h>

bool pattern_create(Pool *pool, const System *system, Pattern *pattern) {
  const Basis *basis = system->space->basis;
  const Numbering *numbering = &system->space->numbering;
  CellList cells = {.dim = basis->dim, .n = basis->n};
  for (size_t cell = 0; cell < numbering->cell_count; ++cell)
    cells.count += region_has_cell(&system->region, cell);
  int32_t *slots = TAKE(pool, int32_t, cells.count * basis->size);
  cells.dofs = slots;
  const size_t scratch = kernel_scratch_size(system->kernel, cells_scratch_items(&cells), 1);
  *pattern = (Pattern){system, cells, .work = {1, TAKE(pool, double, scratch)}};
  pattern->x = TAKE(pool, double, system->sink + 1);
  pattern->y = TAKE(pool, double, system->sink + 1);
  if (!pattern->y) return false;
  for (size_t cell = 0; cell < numbering->cell_count; ++cell)
    for (size_t i = 0; region_has_cell(&system->region, cell) && i < basis->size; ++i)
      *slots++ = system->slots[numbering->cell_dofs[cell * basis->size + i]];
  return true;
}

void pattern_apply(const Pattern *pattern, const double *matrix, const Bundles *constraints,
                   const double *in, double *out) {
  const System *system = pattern->system;
  CellList cells = pattern->cells;
  cells.matrix = matrix;
  memcpy(pattern->x, in, system->rows * sizeof(double));
  system_expand(system, constraints, pattern->x);
  memset(pattern->y, 0, (system->sink + 1) * sizeof(double));
  system->kernel->cells(&cells, pattern->work, pattern->x, pattern->y);
  system_condense(system, constraints, pattern->y);
  memcpy(out, pattern->y, system->rows * sizeof(double));
}
