#include "bound/smooth.h"

#include <string.h>

#include "bound/close.h"

#define MAX_ROUNDS 1000

/* Until then each field mixes only as far as its own bounds ask, so that a trace of one phase does
 * not smear the front between two others. Restoring the relations may undo that, though. */
#define SEPARATE_ROUNDS 150

/* A cell that has failed this often, and has a DoF that depends on a fixed one, is given up. */
#define PATIENCE 60

/* The multiple of a cell's share by which its rows mix, after it has failed so many times. A timid
 * start changes the field least. But beside a fixed value on the bound, the share falls with the
 * square of what is needed. */
static double boldness(int failures) { return 0.5 * pow(1.35, failures); }

typedef struct {
  const Rows *rows;
  const Neighbours *neighbours;
  const MassOperator *op;
  const Space *const *spaces;
  CellTest test;
  bool gave_up;
  bool together;              /* all fields mix alike */
  double *vectors[MAX_GROUP]; /* [DoF] */
  double *movable;            /* [slot], its value if the rows that may move are 1 and all else 0 */
  double *moved;              /* [slot], 0 if it is as in the last test */
  double *shares;             /* [field][2][slot]: the sums over the cells, and of their squares */
  uint8_t *verdicts, *failures; /* [cell] */
  double *buffer;
} Smoother;

enum { PASSES, FAILS, HOPELESS };

static size_t slot_count(const MassOperator *op) { return op->sink + 1; }

static void add_to_cell(const MassOperator *op, size_t cell, double value, double *vector) {
  const int32_t *dofs = space_cell_dofs(op->space, cell);
  for (size_t i = 0, size = space_element(op->space, cell)->size; i < size; ++i)
    vector[op->slots[dofs[i]]] += value;
}

static const double *read_cell(const MassOperator *op, const double *vector, size_t cell,
                               double *out) {
  const int32_t *dofs = space_cell_dofs(op->space, cell);
  for (size_t i = 0, size = space_element(op->space, cell)->size; i < size; ++i)
    out[i] = vector[op->slots[dofs[i]]];
  return out;
}

octkeep_status pin_edge(Pool *pool, const Neighbours *neighbours, uint8_t *sorts) {
  const MassOperator *op = neighbours->stencil.op;
  if (!op->region.cells) return OCTKEEP_OK;
  double *marks = TAKE_ZEROED(pool, double, slot_count(op));
  TRY(agree(pool_ranks(pool)));
  for (size_t cell = 0; cell < op->space->numbering.cell_count; ++cell)
    if (op->region.cells[cell] == op->region.layers) add_to_cell(op, cell, 1, marks);
  operator_condense(op, neighbours->constraints, marks);
  for (size_t row = 0; row < op->rows; ++row)
    if (marks[row] > 0) sorts[row] = ROW_PINNED;
  pool_drop(pool, marks);
  return OCTKEEP_OK;
}

static bool create(Pool *pool, Smoother *smoother) {
  const Rows *rows = smoother->rows;
  const Space *space = smoother->op->space;
  const size_t slots = slot_count(smoother->op);
  for (size_t f = 0; f < rows->set->count; ++f) {
    smoother->vectors[f] = TAKE(pool, double, space_length(space));
    if (smoother->vectors[f] && space_length(space) > 0)
      memcpy(smoother->vectors[f], rows->fields[f].injected, space_length(space) * sizeof(double));
  }
  smoother->movable = TAKE(pool, double, slots);
  smoother->moved = TAKE(pool, double, slots);
  smoother->shares = TAKE(pool, double, 2 * rows->set->count * slots);
  smoother->verdicts = pool_take_filled(pool, space->numbering.cell_count, 1, FAILS);
  smoother->failures = TAKE_ZEROED(pool, uint8_t, space->numbering.cell_count);
  smoother->buffer = TAKE(pool, double, space->cell_room);
  return cell_test_create(pool, rows->set, space, &smoother->test);
}

static void update_vectors(const Smoother *smoother) {
  const Rows *rows = smoother->rows;
  memset(smoother->moved, 0, rows->count * sizeof(double));
  for (size_t f = 0; f < rows->set->count; ++f) {
    double *vector = smoother->vectors[f];
    for (size_t row = 0; row < rows->count; ++row) {
      smoother->moved[row] += vector[rows->dofs[row]] != rows->fields[f].values[row];
      vector[rows->dofs[row]] = rows->fields[f].values[row];
    }
    space_distribute(smoother->spaces[f], vector);
  }
  operator_expand(smoother->op, smoother->neighbours->constraints, smoother->moved);
}

static void test_cell(Smoother *smoother, size_t cell) {
  const MassOperator *op = smoother->op;
  const size_t size = space_element(op->space, cell)->size;
  uint8_t *verdict = &smoother->verdicts[cell];
  if (*verdict != FAILS &&
      max_norm(size, read_cell(op, smoother->moved, cell, smoother->buffer)) == 0)
    return;
  double shares[MAX_GROUP];
  *verdict = PASSES;
  if (cell_test_run(&smoother->test, (const double *const *)smoother->vectors, cell, shares) == 0)
    return;
  const double *movable = read_cell(op, smoother->movable, cell, smoother->buffer);
  *verdict = cell_test_is_hopeless(&smoother->test, cell, movable) ? HOPELESS : FAILS;
  for (size_t i = 0; *verdict == FAILS && smoother->failures[cell] >= PATIENCE && i < size; ++i)
    if (fabs(movable[i] - 1) > 1e-9) {
      *verdict = HOPELESS;
      smoother->gave_up = true;
    }
  if (*verdict == HOPELESS) return;
  const size_t count = smoother->rows->set->count;
  for (size_t f = 0; f < count; ++f)
    shares[f] = smaller(boldness(smoother->failures[cell]) * shares[f], 0.5);
  if (smoother->failures[cell] < PATIENCE) ++smoother->failures[cell];
  if (smoother->together) shares[0] = max_norm(count, shares);
  for (size_t f = 0; f < (smoother->together ? 1 : count); ++f)
    for (size_t power = 0; shares[f] > 0 && power < 2; ++power)
      add_to_cell(op, cell, power ? shares[f] * shares[f] : shares[f],
                  smoother->shares + (2 * f + power) * slot_count(op));
}

/* Gives the number of hopeless cells, and then for each field 0 unless a cell fails on some rank.
 */
static octkeep_status test_cells(Smoother *smoother, double *counts) {
  const MassOperator *op = smoother->op;
  const StateSet *set = smoother->rows->set;
  update_vectors(smoother);
  memset(smoother->shares, 0, 2 * set->count * slot_count(op) * sizeof(double));
  counts[0] = 0;
  for (size_t cell = 0; cell < op->space->numbering.cell_count; ++cell) {
    if (!region_has_cell(&op->region, cell)) continue;
    test_cell(smoother, cell);
    counts[0] += smoother->verdicts[cell] == HOPELESS;
  }
  for (size_t f = 0; f < set->count; ++f)
    counts[1 + f] = max_norm(slot_count(op), smoother->shares + 2 * f * slot_count(op));
  ranks_totals(set->ranks, counts, 1 + set->count);
  return set_has_function(set) ? agree(set->ranks) : OCTKEEP_OK;
}

static octkeep_status mix_failing(const Smoother *smoother, const Mixer *mixer,
                                  const double *failing) {
  const Rows *rows = smoother->rows;
  const size_t together = smoother->together ? rows->set->count : 1;
  for (size_t f = 0; f < rows->set->count; f += together) {
    if (failing[f] == 0) continue;
    double *shares = smoother->shares + 2 * f * slot_count(smoother->op);
    double *squares = shares + slot_count(smoother->op);
    operator_condense(smoother->op, smoother->neighbours->constraints, squares);
    operator_condense(smoother->op, smoother->neighbours->constraints, shares);
    for (size_t row = 0; row < rows->count; ++row)
      mixer->shares[row] = shares[row] > 0 ? smaller(squares[row] / shares[row], 0.5) : 0;
    mix_within_cells(mixer, f, together);
  }
  return together == 1 ? rows_restore_relations(rows) : OCTKEEP_OK;
}

static octkeep_status smooth_in(Pool *pool, Smoother *smoother, const Mixer *mixer,
                                Smoothed *outcome) {
  const Rows *rows = smoother->rows;
  create(pool, smoother);
  TRY(agree(rows->set->ranks));
  for (size_t row = 0; row < rows->count; ++row)
    smoother->movable[row] = rows->sorts[row] != ROW_PINNED;
  operator_expand(smoother->op, smoother->op->constraints, smoother->movable);
  for (int round = 0;; ++round) {
    double counts[1 + MAX_GROUP];
    smoother->together =
        set_has_function(rows->set) || (rows->set->relations && round >= SEPARATE_ROUNDS);
    TRY(test_cells(smoother, counts));
    *outcome = (Smoothed){max_norm(rows->set->count, counts + 1) == 0, (int64_t)counts[0]};
    /* The edge of a region may be to blame, which the whole mesh does not have. */
    if (round >= PATIENCE && smoother->op->region.cells && !rows->patches->parts &&
        ranks_any(rows->set->ranks, smoother->gave_up)) {
      outcome->fits = false;
      return OCTKEEP_OK;
    }
    if (outcome->fits || !mixer || round == MAX_ROUNDS) return OCTKEEP_OK;
    TRY(mix_failing(smoother, mixer, counts + 1));
    TRY(close_gaps(rows, &outcome->fits));
    if (!outcome->fits) return OCTKEEP_OK;
  }
}

octkeep_status smooth_cells(const Rows *rows, const Neighbours *neighbours, const Mixer *mixer,
                            const Space *const *spaces, Smoothed *outcome) {
  Pool temporary = pool_beside(rows->pool);
  Smoother smoother = {rows, neighbours, neighbours->stencil.op, .spaces = spaces};
  const octkeep_status status = smooth_in(&temporary, &smoother, mixer, outcome);
  pool_empty(&temporary);
  return status;
}
