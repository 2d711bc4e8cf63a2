#include <string.h>

#include "transfer/system.h"

void system_expand(const System *system, const RowBlocks *constraints, double *x) {
  const Stages *stages = &system->space->stages;
  x[system->sink] = 0;
  for (size_t stage = 0; stage < (constraints ? stages->count : 1); ++stage) {
    if (stage > 0) system->kernel->expand(&constraints[stage], x);
    if (stages->shared[stage]) halo_import(&system->halo, x);
  }
}

void system_condense(const System *system, const RowBlocks *constraints, double *y) {
  const Stages *stages = &system->space->stages;
  const Halo *halo = &system->halo;
  for (size_t stage = constraints ? stages->count : 1; stage-- > 0;) {
    if (stages->shared[stage]) {
      halo_export(halo, COMBINE_SUM, y);
      for (size_t i = 0; i < halo->ghost_count; ++i) y[halo->ghosts[i]] = 0;
    }
    if (stage > 0) system->kernel->condense(&constraints[stage], y);
  }
}

void system_apply_pattern(const System *system, const double *matrix, const RowBlocks *constraints,
                          const double *in, double *out) {
  const size_t rows = system->rows;
  memcpy(system->x, in, rows * sizeof(double));
  if (!constraints) memset(system->x + rows, 0, (system->sink - rows) * sizeof(double));
  system_expand(system, constraints, system->x);
  memset(system->y, 0, (system->sink + 1) * sizeof(double));
  for (size_t g = 0; g < system->group_count; ++g) {
    CellBatches group = system->groups[g];
    if (matrix) {
      group.points = 0;
      group.factors = NULL;
      group.matrix = matrix;
    }
    system->kernel->cells(&group, system->x, system->y);
  }
  system_condense(system, constraints, system->y);
  memcpy(out, system->y, rows * sizeof(double));
}

void system_apply(const System *system, const double *in, double *out) {
  system_apply_pattern(system, NULL, system->constraints, in, out);
}
