#include <string.h>

#include "transfer/system.h"

/* The values of x and y that one pass over the tiles should touch, to stay in the second cache. */
#define PASS_LENGTH 24000

static void clear(double *vector, size_t first, size_t end) {
  memset(vector + first, 0, (end - first) * sizeof(double));
}

/* These two work on the outer slots. */
static void expand(const System *system, const Bundles *constraints, const Halo *halo,
                   Workspace work, double *x) {
  const Stages *stages = &system->space->stages;
  const size_t first = (constraints ? system->sink : system->rows) - system->inner;
  clear(x, first * work.width, system_outer_count(system) * work.width);
  for (size_t stage = 0; stage < (constraints ? stages->count : 1); ++stage) {
    for (size_t i = 0; stage > 0 && i < constraints[stage].count; ++i)
      system->kernel->expand(&constraints[stage].lists[i], work, x);
    if (stages->shared[stage]) halo_import(halo, x);
  }
}

static void condense(const System *system, const Bundles *constraints, const Halo *halo,
                     Workspace work, double *y) {
  const Stages *stages = &system->space->stages;
  for (size_t stage = constraints ? stages->count : 1; stage-- > 0;) {
    if (stages->shared[stage]) halo_drain(halo, y);
    for (size_t i = 0; stage > 0 && i < constraints[stage].count; ++i)
      system->kernel->condense(&constraints[stage].lists[i], work, y);
  }
}

void system_expand(const System *system, const Bundles *constraints, double *x) {
  expand(system, constraints, &system->halo, system->work, x + system->inner);
}

void system_condense(const System *system, const Bundles *constraints, double *y) {
  condense(system, constraints, &system->halo, system->work, y + system->inner);
}

bool schur_create(Pool *pool, const System *system, size_t width, Schur *schur) {
  *schur = (Schur){system, system->work, .halo = system->halo};
  if (width > 1) {
    const size_t scratch = kernel_scratch_size(system->kernel, system->scratch_items, width);
    schur->work = (Workspace){width, TAKE(pool, double, scratch)};
    halo_widen(pool, width, &schur->halo);
  }
  schur->x = TAKE(pool, double, system_outer_count(system) * width);
  schur->y = TAKE_ZEROED(pool, double, system_outer_count(system) * width);
  return schur->y != NULL;
}

/* Each list runs along the Morton curve, so equal shares of them lie near each other. */
static void apply_blocks(const Schur *schur) {
  const System *system = schur->system;
  const size_t lanes = system->kernel->lanes;
  const size_t passes = system_outer_count(system) * schur->work.width / PASS_LENGTH + 1;
  for (size_t pass = 0; pass < passes; ++pass)
    for (size_t i = 0; i < system->block_list_count; ++i) {
      BlockList part = system->block_lists[i];
      const size_t first = part.count * pass / passes / lanes * lanes;
      if (pass + 1 < passes) part.count = part.count * (pass + 1) / passes / lanes * lanes;
      part.count -= first;
      part.dofs += first * part.block->outer_count;
      part.inner += first;
      part.volumes += first;
      if (part.count > 0) system->kernel->blocks(&part, schur->work, schur->x, schur->y);
    }
}

void schur_apply(const Schur *schur, const double *in, double *out) {
  const System *system = schur->system;
  const size_t length = (system->rows - system->inner) * schur->work.width;
  memcpy(schur->x, in, length * sizeof(double));
  expand(system, system->constraints, &schur->halo, schur->work, schur->x);
  apply_blocks(schur);
  for (size_t i = 0; i < system->cell_list_count; ++i)
    system->kernel->cells(&system->cell_lists[i], schur->work, schur->x, schur->y);
  condense(system, system->constraints, &schur->halo, schur->work, schur->y);
  memcpy(out, schur->y, length * sizeof(double));
  clear(schur->y, 0, system_outer_count(system) * schur->work.width);
}

void system_eliminate(const System *system, double *vector) {
  clear(vector, system->rows, system->sink + 1);
  for (size_t i = 0; i < system->block_list_count; ++i)
    system->kernel->eliminate(&system->block_lists[i], system->work.scratch, vector,
                              vector + system->inner);
  system_condense(system, system->constraints, vector);
}

void system_substitute(const System *system, double *vector) {
  system_expand(system, system->constraints, vector);
  for (size_t i = 0; i < system->block_list_count; ++i)
    system->kernel->substitute(&system->block_lists[i], system->work.scratch,
                               vector + system->inner, vector);
}
