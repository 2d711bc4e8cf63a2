#include "mass/operator.h"

#include <string.h>

/* The values of x and y that one pass over the tiles should touch, to stay in the second cache. */
#define PASS_LENGTH 24000

static void clear(double *vector, size_t first, size_t end) {
  memset(vector + first, 0, (end - first) * sizeof(double));
}

/* These two work on the outer slots. */
static void expand(const MassOperator *op, const Bundles *constraints, const Halo *halo,
                   Workspace work, double *x) {
  const Stages *stages = &op->space->stages;
  const size_t first = (constraints ? op->sink : op->rows) - op->inner;
  clear(x, first * work.width, operator_outer_count(op) * work.width);
  for (size_t stage = 0; stage < (constraints ? stages->count : 1); ++stage) {
    for (size_t i = 0; stage > 0 && i < constraints[stage].count; ++i)
      op->kernel->expand(&constraints[stage].lists[i], work, x);
    if (stages->shared[stage]) halo_import(halo, x);
  }
}

static void condense(const MassOperator *op, const Bundles *constraints, const Halo *halo,
                     Workspace work, double *y) {
  const Stages *stages = &op->space->stages;
  for (size_t stage = constraints ? stages->count : 1; stage-- > 0;) {
    if (stages->shared[stage]) halo_drain(halo, y);
    for (size_t i = 0; stage > 0 && i < constraints[stage].count; ++i)
      op->kernel->condense(&constraints[stage].lists[i], work, y);
  }
}

void operator_expand(const MassOperator *op, const Bundles *constraints, double *x) {
  expand(op, constraints, &op->halo, op->work, x + op->inner);
}

void operator_condense(const MassOperator *op, const Bundles *constraints, double *y) {
  condense(op, constraints, &op->halo, op->work, y + op->inner);
}

bool schur_create(Pool *pool, const MassOperator *op, size_t width, Schur *schur) {
  *schur = (Schur){op, op->work, .halo = op->halo};
  if (width > 1) {
    const size_t scratch = kernel_scratch_size(op->kernel, op->scratch_items, width);
    schur->work = (Workspace){width, TAKE(pool, double, scratch)};
    halo_widen(pool, width, &schur->halo);
  }
  schur->x = TAKE(pool, double, operator_outer_count(op) * width);
  schur->y = TAKE_ZEROED(pool, double, operator_outer_count(op) * width);
  return schur->y != NULL;
}

/* Each list runs along the Morton curve, so equal shares of them lie near each other. */
static void apply_blocks(const Schur *schur) {
  const MassOperator *op = schur->op;
  const size_t lanes = op->kernel->lanes;
  const size_t passes = operator_outer_count(op) * schur->work.width / PASS_LENGTH + 1;
  for (size_t pass = 0; pass < passes; ++pass)
    for (size_t i = 0; i < op->block_list_count; ++i) {
      BlockList part = op->block_lists[i];
      const size_t first = part.count * pass / passes / lanes * lanes;
      if (pass + 1 < passes) part.count = part.count * (pass + 1) / passes / lanes * lanes;
      part.count -= first;
      part.dofs += first * part.block->outer_count;
      part.inner += first;
      part.volumes += first;
      if (part.count > 0) op->kernel->blocks(&part, schur->work, schur->x, schur->y);
    }
}

void schur_apply(const Schur *schur, const double *in, double *out) {
  const MassOperator *op = schur->op;
  const size_t length = (op->rows - op->inner) * schur->work.width;
  memcpy(schur->x, in, length * sizeof(double));
  expand(op, op->constraints, &schur->halo, schur->work, schur->x);
  apply_blocks(schur);
  for (size_t i = 0; i < op->cell_list_count; ++i)
    op->kernel->cells(&op->cell_lists[i], schur->work, schur->x, schur->y);
  condense(op, op->constraints, &schur->halo, schur->work, schur->y);
  memcpy(out, schur->y, length * sizeof(double));
  clear(schur->y, 0, operator_outer_count(op) * schur->work.width);
}

void operator_eliminate(const MassOperator *op, double *vector) {
  clear(vector, op->rows, op->sink + 1);
  for (size_t i = 0; i < op->block_list_count; ++i)
    op->kernel->eliminate(&op->block_lists[i], op->work.scratch, vector, vector + op->inner);
  operator_condense(op, op->constraints, vector);
}

void operator_substitute(const MassOperator *op, double *vector) {
  operator_expand(op, op->constraints, vector);
  for (size_t i = 0; i < op->block_list_count; ++i)
    op->kernel->substitute(&op->block_lists[i], op->work.scratch, vector + op->inner, vector);
}
