#include "bound/close.h"

#include <string.h>

#include "basis/dense.h"

/* Which rows move, and how far. An even stage takes a value's room to be its distance from the
 * nearer bound, which leaves an empty background empty. An odd one takes its room in the direction
 * that is needed. From STAGE_ALL on, the reach doubles with each pair of stages. */
enum { STAGE_LIMITED = 0, STAGE_SOLVED = 2, STAGE_ALL = 4, LAST_STAGE = 44 };

#define MAX_ROUNDS 200
#define DEPENDENT 1e-14L

/* Restoring a group's relations changes most rows a little. A change below this share of the
 * largest does not count as limiting. */
#define SLIGHT 1e-3

/* Unknown f * integral_count + k is the multiplier of integral k of field f. */
typedef struct {
  const Rows *rows;
  const Relations *relations; /* or NULL, to set them aside */
  size_t size;                /* of unknowns */
  int stage;
  double slight;       /* that change, in the fields' scales */
  double *missing;     /* [part][2 size]: the gaps that are open, and then their round-off */
  double *multipliers; /* [part][size] */
  double *systems;     /* [part][system_size] */
  Sum *sums;           /* [part][size] */
  Real *dense;         /* [size + 1][size] */
  double *mobility;    /* [field][field] */
} Closer;

/* The lower triangle, and then the mass that all the room would hold. */
static size_t system_size(const Closer *closer) {
  return closer->size * (closer->size + 1) / 2 + 1;
}

static bool is_unknown(const Closer *closer, size_t unknown) {
  return !closer->relations ||
         !closer->relations->is_dependent[unknown / closer->rows->integral_count];
}

static void sum_changes(const Closer *closer, size_t f, size_t k) {
  const Rows *rows = closer->rows;
  const size_t unknown = f * rows->integral_count + k;
  const double *values = rows->fields[f].values;
  for (size_t row = 0; row < rows->count;) {
    const size_t part = part_of(rows->patches, row);
    const size_t end = part_end(rows->patches, row, rows->count);
    for (size_t length = 0; row < end; row += length) {
      double changes[SUM_CHUNK];
      length = chunk_end(row, end) - row;
      for (size_t i = 0; i < length; ++i)
        changes[i] = values[row + i] - rows_injected(rows, f, row + i);
      sum_add(&closer->sums[part * closer->size + unknown],
              dot(length, rows->moments[k] + row, changes));
      closer->missing[(2 * part + 1) * closer->size + unknown] +=
          absolute_dot(length, rows->moments[k] + row, values + row);
    }
  }
}

/* The largest gap, over the round-off of its patch and over what is allowed for the whole field;
 * the last is the second again, for the dependent fields. */
enum { OPEN, SHORT, DEPENDENT_SHORT, MEASURES };

static void find_missing(const Closer *closer, double measures[MEASURES]) {
  const Rows *rows = closer->rows;
  const size_t parts = rows->patches->count;
  const size_t size = closer->size;
  memset(closer->sums, 0, parts * size * sizeof(Sum));
  memset(closer->missing, 0, 2 * parts * size * sizeof(double));
  for (size_t i = 0; i < size; ++i)
    sum_changes(closer, i / rows->integral_count, i % rows->integral_count);
  for (size_t i = 0; i < parts * size; ++i)
    closer->missing[i / size * 2 * size + i % size] = sum_value(closer->sums[i]);
  patches_sum(rows->patches, 2 * size, closer->missing);
  measures[OPEN] = measures[SHORT] = measures[DEPENDENT_SHORT] = 0;
  for (size_t part = 0; part < parts; ++part)
    for (size_t i = 0; i < size; ++i) {
      const RowField *field = &rows->fields[i / rows->integral_count];
      const size_t k = i % rows->integral_count;
      const double gap = field->gaps[part * rows->integral_count + k];
      double *missing = &closer->missing[2 * part * size + i];
      *missing = gap - *missing;
      missing[size] = round_off(1, missing[size] + fabs(gap));
      double *measure = &measures[is_unknown(closer, i) ? SHORT : DEPENDENT_SHORT];
      *measure = larger(fabs(*missing) / round_off(8, field->balance->magnitudes[k]), *measure);
      if (is_unknown(closer, i))
        measures[OPEN] = larger(fabs(*missing) / missing[size], measures[OPEN]);
    }
  if (rows->patches->parts) ranks_max(rows->set->ranks, measures, MEASURES);
}

static double reach_at(const Closer *closer, size_t f, size_t row) {
  const Rows *rows = closer->rows;
  const double value = rows->fields[f].values[row];
  if (closer->stage < STAGE_SOLVED)
    return larger(
        fabs(value - rows->fields[f].unlimited[row]) - closer->slight * rows->set->scales[f], 0);
  if (closer->stage < STAGE_ALL) return fabs(value - rows_injected(rows, f, row));
  return ldexp(larger(rows->set->largest[f], rows->set->scales[f]),
               (closer->stage - STAGE_ALL) / 2);
}

/* What multipliers ask of one field at a row. */
static double force_at(const Rows *rows, const double *multipliers, size_t f, size_t row) {
  double force = 0;
  for (size_t k = 0; k < rows->integral_count; ++k)
    force += multipliers[f * rows->integral_count + k] * rows->moments[k][row];
  return force / fabs(rows->moments[0][row]);
}

/* Returns the matrix from forces to changes, or NULL if the row cannot move. `guide` has
 * multipliers that tell the direction. All is in the fields' scales. */
static const double *mobility_at(const Closer *closer, const double *guide, size_t row,
                                 double *weights) {
  const Rows *rows = closer->rows;
  const StateSet *set = rows->set;
  if (rows->sorts[row] != ROW_FREE) return NULL;
  bool moves = false;
  for (size_t f = 0; f < set->count; ++f) {
    weights[f] = reach_at(closer, f, row);
    if (weights[f] == 0) continue;
    const double sign = closer->stage % 2 ? force_at(rows, guide, f, row) : 0;
    weights[f] =
        smaller(room_to_move(set->bounds[f], rows->fields[f].values[row], sign), weights[f]) /
        set->scales[f];
    moves |= weights[f] > 0;
  }
  if (!moves) return NULL;
  if (closer->relations) {
    relations_spread(closer->relations, weights, NULL, NULL);
    return closer->relations->mobility;
  }
  for (size_t f = 0; f < set->count; ++f) closer->mobility[f * (set->count + 1)] = weights[f];
  return closer->mobility;
}

/* With the mass alone, its sign tells the direction. With more integrals the last step does. */
static const double *guide_of(const Closer *closer, const double *last, size_t part) {
  return closer->rows->integral_count == 1 ? closer->missing + 2 * part * closer->size
                                           : last + part * closer->size;
}

static void add_to_system(const Closer *closer, const double *mobility, size_t row,
                          double *system) {
  const Rows *rows = closer->rows;
  const size_t n = rows->set->count;
  const size_t count = rows->integral_count;
  const double inverse = 1 / fabs(rows->moments[0][row]);
  for (size_t f = 0; f < n; ++f)
    for (size_t k = 0; k < count; ++k)
      for (size_t g = 0; g <= f; ++g)
        for (size_t l = 0; l < (g < f ? count : k + 1); ++l)
          *system++ +=
              rows->moments[k][row] * inverse * mobility[f * n + g] * rows->moments[l][row];
}

/* The step is cut to where it would use all the room. */
static void solve_part(const Closer *closer, size_t part, double *multipliers) {
  const size_t size = closer->size;
  const double *system = closer->systems + part * system_size(closer);
  const double *missing = closer->missing + 2 * part * size;
  Real *x = closer->dense + size * size;
  for (size_t i = 0; i < size; ++i) {
    for (size_t j = 0; j <= i; ++j, ++system)
      closer->dense[i * size + j] = is_unknown(closer, i) && is_unknown(closer, j) ? *system : 0;
    x[i] = missing[i] / closer->rows->set->scales[i / closer->rows->integral_count];
  }
  dense_factor(size, closer->dense, DEPENDENT);
  dense_solve(size, closer->dense, x);
  Real energy = 0;
  for (size_t i = 0; i < size; ++i)
    energy += x[i] * missing[i] / closer->rows->set->scales[i / closer->rows->integral_count];
  const Real cut = energy > *system ? sqrtl(*system / energy) : 1;
  for (size_t i = 0; i < size; ++i)
    multipliers[i] = bounds_clamp((Bounds){-1e100, 1e100}, (double)(cut * x[i]));
}

/* A row takes as much of its step as fits. */
static void move_row(const Closer *closer, const double *mobility, const double *multipliers,
                     size_t row) {
  const Rows *rows = closer->rows;
  const StateSet *set = rows->set;
  double state[MAX_GROUP];
  double forces[MAX_GROUP];
  double changes[MAX_GROUP];
  double relations[MAX_GROUP];
  rows_read(rows, row, state);
  for (size_t f = 0; f < set->count; ++f) forces[f] = force_at(rows, multipliers, f, row);
  double share = 1;
  for (size_t f = 0; f < set->count; ++f) {
    changes[f] = set->scales[f] * dot(set->count, mobility + f * set->count, forces);
    const double room =
        smaller(room_to_move(set->bounds[f], state[f], changes[f]), reach_at(closer, f, row));
    if (fabs(changes[f]) * share > room) share = room / fabs(changes[f]);
  }
  if (closer->relations) set_evaluate_relations(set, state, relations);
  for (size_t f = 0; f < set->count; ++f)
    state[f] = bounds_clamp(set->bounds[f], state[f] + share * changes[f]);
  if (closer->relations) set_restore_relations(set, relations, state);
  rows_write(rows, row, state);
}

static void take_step(const Closer *closer, const double *last, double *next) {
  const Rows *rows = closer->rows;
  const size_t width = system_size(closer);
  double weights[MAX_GROUP];
  memset(closer->systems, 0, rows->patches->count * width * sizeof(double));
  for (size_t row = 0; row < rows->count; ++row) {
    const size_t part = part_of(rows->patches, row);
    const double *mobility = mobility_at(closer, guide_of(closer, last, part), row, weights);
    if (!mobility) continue;
    double *system = closer->systems + part * width;
    add_to_system(closer, mobility, row, system);
    system[width - 1] += fabs(rows->moments[0][row]) * plain_sum(rows->set->count, weights);
  }
  patches_sum(rows->patches, width, closer->systems);
  for (size_t part = 0; part < rows->patches->count; ++part)
    solve_part(closer, part, next + part * closer->size);
  for (size_t row = 0; row < rows->count; ++row) {
    const size_t part = part_of(rows->patches, row);
    const double *mobility = mobility_at(closer, guide_of(closer, last, part), row, weights);
    if (mobility) move_row(closer, mobility, next + part * closer->size, row);
  }
}

/* A stage goes on while each step halves the gaps. A first step is taken even for a gap of
 * round-off, which would otherwise add up over a long run. */
static void iterate(Closer *closer, double measures[MEASURES]) {
  const size_t length = closer->rows->patches->count * closer->size;
  double before = INFINITY;
  closer->stage = STAGE_LIMITED;
  for (size_t round = 0;; ++round) {
    find_missing(closer, measures);
    if (measures[OPEN] <= (round ? 1 : 1.0 / 16) || round == MAX_ROUNDS) return;
    if (!(measures[OPEN] < before / 2) && (measures[SHORT] <= 1 || ++closer->stage > LAST_STAGE))
      return;
    before = measures[OPEN];
    take_step(closer, closer->multipliers + round % 2 * length,
              closer->multipliers + (round + 1) % 2 * length);
  }
}

/* On this rank, in the fields' scales. */
static double largest_change(const Rows *rows) {
  double largest = 0;
  for (size_t f = 0; f < rows->set->count; ++f) {
    const RowField *field = &rows->fields[f];
    double own = 0;
    for (size_t row = 0; row < rows->count; ++row)
      own = larger(fabs(field->values[row] - field->unlimited[row]), own);
    largest = larger(own / rows->set->scales[f], largest);
  }
  return largest;
}

static octkeep_status close_in(Pool *pool, const Rows *rows, bool *fits) {
  const size_t parts = rows->patches->count;
  const size_t size = rows->set->count * rows->integral_count;
  Closer closer = {rows, rows->set->relations, .size = size};
  closer.missing = TAKE(pool, double, 2 * parts * size);
  closer.multipliers = TAKE_ZEROED(pool, double, 2 * parts * size);
  closer.systems = TAKE(pool, double, parts *system_size(&closer));
  closer.sums = TAKE(pool, Sum, parts * size);
  closer.dense = TAKE(pool, Real, (size + 1) * size);
  closer.mobility = TAKE_ZEROED(pool, double, rows->set->count * rows->set->count);
  closer.slight = closer.relations ? SLIGHT * largest_change(rows) : 0;
  TRY(agree_and_max(pool_ranks(pool), &closer.slight, 1));
  double measures[MEASURES];
  iterate(&closer, measures);
  /* The integrals of a dependent field follow from the others' only as well as its relation held.
   */
  if (measures[SHORT] <= 1 && measures[DEPENDENT_SHORT] > 1) {
    closer.relations = NULL;
    iterate(&closer, measures);
  }
  *fits = measures[SHORT] <= 1;
  return OCTKEEP_OK;
}

octkeep_status close_gaps(const Rows *rows, bool *fits) {
  Pool temporary = pool_beside(rows->pool);
  const octkeep_status status = close_in(&temporary, rows, fits);
  pool_empty(&temporary);
  return status;
}
