#include "bound/continuous.h"

#include <string.h>

#include "bound/clip.h"
#include "bound/close.h"
#include "bound/smooth.h"

/* A row is massless if its moment is below this share of its diagonal, as one of degree 2 on an
 * axis of symmetry is. */
#define MASSLESS 1e-3

/* Restoring the relations moves far more of the clipped mass than this share, so placing that share
 * nearby first would gain nothing. */
#define UNPLACED_IN_GROUP 1e-3

static bool mark_by_cells(Pool *pool, const StateSet *set, const Space *space,
                          const double *const *injected, uint8_t *changes) {
  CellTest test;
  double shares[MAX_GROUP];
  bool found = false;
  const size_t count = cell_test_create(pool, set, space, &test) ? space->numbering.cell_count : 0;
  for (size_t cell = 0; cell < count; ++cell) {
    if (changes[cell] == CELL_DEFECTIVE || cell_test_run(&test, injected, cell, shares) == 0)
      continue;
    changes[cell] = CELL_DEFECTIVE;
    found = true;
  }
  return found;
}

static bool mark_by_dofs(Pool *pool, const StateSet *set, const Space *space,
                         const double *const *injected, uint8_t *changes) {
  const size_t count = space->numbering.count;
  uint8_t *outside = TAKE_ZEROED(pool, uint8_t, count);
  if (!outside) return false;
  for (size_t f = 0; f < set->count; ++f)
    for (size_t dof = 0; dof < count; ++dof)
      outside[dof] |=
          (injected[f][dof] < set->bounds[f].lower) | (injected[f][dof] > set->bounds[f].upper);
  bool found = false;
  for (size_t dof = 0; dof < count; ++dof) {
    double state[MAX_GROUP];
    for (size_t f = 0; set_has_function(set) && f < set->count; ++f) state[f] = injected[f][dof];
    outside[dof] = space->roles[dof] == DOF_FREE &&
                   (outside[dof] || (set_has_function(set) && !set_contains(set, state, NULL)));
    found |= outside[dof];
  }
  for (size_t cell = 0, i = 0; found && cell < space->numbering.cell_count; ++cell)
    for (const size_t end = space_start(space, cell + 1); i < end; ++i)
      if (outside[space->numbering.cell_dofs[i]]) changes[cell] = CELL_DEFECTIVE;
  return found;
}

bool mark_cells_outside(Pool *pool, const StateSet *set, const Space *space,
                        const double *const *injected, uint8_t *changes) {
  Pool temporary = pool_beside(pool);
  bool found = mark_by_dofs(&temporary, set, space, injected, changes);
  if (needs_cell_test(set, space))
    found |= mark_by_cells(&temporary, set, space, injected, changes);
  pool_empty(&temporary);
  return found;
}

/* Whether a row is out of bounds, on any rank. */
static bool needs_clipping(const Rows *rows) {
  bool outside = false;
  for (size_t f = 0; f < rows->set->count; ++f) {
    const Bounds bounds = rows->set->bounds[f];
    const double *values = rows->fields[f].values;
    for (size_t row = 0; row < rows->count; ++row)
      outside |= (values[row] < bounds.lower) | (values[row] > bounds.upper);
  }
  return ranks_any(rows->set->ranks, outside);
}

typedef struct {
  Rows rows;
  RowField fields[MAX_GROUP];
  const Space *spaces[MAX_GROUP];
  uint8_t *sorts;
  Neighbours neighbours;
  Mixer mixer;
} Limiter;

static void prepare(const MassOperator *op, Limiter *limiter) {
  Rows *rows = &limiter->rows;
  rows->sorts = limiter->sorts = TAKE(rows->pool, uint8_t, op->rows);
  for (size_t row = 0; limiter->sorts && row < op->rows; ++row)
    limiter->sorts[row] =
        fabs(op->moments[0][row]) * op->inverse_diagonal[row] < MASSLESS ? ROW_MASSLESS : ROW_FREE;
  for (size_t f = 0; f < rows->set->count; ++f) {
    double *copy = TAKE(rows->pool, double, op->rows);
    if (copy)
      limiter->fields[f].unlimited =
          memcpy(copy, limiter->fields[f].values, op->rows * sizeof(double));
  }
  neighbours_create(rows->pool, op, &limiter->neighbours);
  if (set_has_function(rows->set) || needs_cell_test(rows->set, op->space))
    mixer_create(rows->pool, rows, &limiter->neighbours, &limiter->mixer);
}

/* Bounds and relations at the rows, and then the function. */
static octkeep_status limit_rows(Limiter *limiter, bool clips, double rtol, Smoothed *outcome,
                                 Mixed *mixed) {
  const Rows *rows = &limiter->rows;
  const double unplaced = rows->set->relations ? larger(rtol, UNPLACED_IN_GROUP) : rtol;
  for (size_t f = 0; clips && f < rows->set->count; ++f)
    TRY(clip_field(rows, &limiter->neighbours, f, unplaced));
  TRY(rows_restore_relations(rows));
  if (clips || rows->set->relations) TRY(close_gaps(rows, &outcome->fits));
  if (outcome->fits && set_has_function(rows->set))
    TRY(mix_until_admissible(&limiter->mixer, mixed));
  outcome->fits &= *mixed != MIXED_INFEASIBLE;
  return OCTKEEP_OK;
}

static octkeep_status limit(const MassOperator *op, Limiter *limiter, double rtol,
                            Smoothed *outcome) {
  const Rows *rows = &limiter->rows;
  const bool by_cells = needs_cell_test(rows->set, op->space);
  bool clips = needs_clipping(rows);
  if (!clips && !by_cells && !rows->set->relations && !set_has_function(rows->set))
    return OCTKEEP_OK;
  prepare(op, limiter);
  TRY(agree(rows->set->ranks));
  if (by_cells && !clips) {
    TRY(smooth_cells(rows, &limiter->neighbours, NULL, limiter->spaces, outcome));
    clips = !outcome->fits;
  }
  if (by_cells && clips) TRY(pin_edge(rows->pool, &limiter->neighbours, limiter->sorts));
  Mixed mixed = MIXED_ALL;
  TRY(limit_rows(limiter, clips, rtol, outcome, &mixed));
  if (outcome->fits && (mixed == MIXED_SOME || (by_cells && (clips || rows->set->relations))))
    TRY(smooth_cells(rows, &limiter->neighbours, &limiter->mixer, limiter->spaces, outcome));
  return OCTKEEP_OK;
}

octkeep_status bound_continuous(Pool *pool, const MassOperator *op, const StateSet *set,
                                const BoundedField *fields, double rtol) {
  Pool temporary = pool_beside(pool);
  Limiter limiter = {.rows = {&temporary, set, limiter.fields, op->rows, op->row_dofs,
                              fields->balance->count, op->moments, NULL, fields->patches}};
  for (size_t f = 0; f < set->count; ++f) {
    double *values = fields[f].correction->vector;
    for (size_t row = 0; row < op->rows; ++row)
      values[row] += fields[f].injected[op->row_dofs[row]];
    limiter.fields[f] =
        (RowField){values, NULL, fields[f].injected, fields[f].patches->gaps, fields[f].balance};
    limiter.spaces[f] = fields[f].space;
  }
  Smoothed outcome = {true, 0};
  const octkeep_status status = limit(op, &limiter, rtol, &outcome);
  pool_empty(&temporary);
  for (size_t f = 0; f < set->count; ++f) {
    fields[f].correction->is_result = true;
    fields[f].correction->overflows = !outcome.fits;
    fields[f].correction->hopeless = outcome.hopeless;
  }
  return status;
}
