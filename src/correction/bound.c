#include "correction/bound.h"

#include <float.h>
#include <string.h>

#include "mass/stencil.h"

/* In cells. What finds no room this near is shared out over its patch. */
#define MAX_RADIUS 32

/* A DoF whose moment is below this share of its diagonal would move far for next to no mass, as one
 * of degree 2 on an axis of symmetry would. */
#define MASSLESS 1e-3

#define MAX_SHARE_ROUNDS 40

bool mark_cells_out_of_bounds(SpaceVector injected, Bounds bounds, uint8_t *changes) {
  const Space *space = injected.space;
  bool found = false;
  for (size_t cell = 0, i = 0; cell < space->numbering.cell_count; ++cell)
    for (const size_t end = space_start(space, cell + 1); i < end; ++i) {
      const int32_t dof = space->numbering.cell_dofs[i];
      const double value = injected.values[dof];
      if ((value >= bounds.lower && value <= bounds.upper) || space->roles[dof] != DOF_FREE)
        continue;
      changes[cell] = CELL_DEFECTIVE;
      found = true;
    }
  return found;
}

typedef struct {
  Pool *pool;
  BoundedField field;
  const MassOperator *op;
  const double *moments;
  double *result;
  double *excess; /* [row], mass that was clipped there and has no place yet */
  double *room, *offer, *work;
  double reach; /* stands in for the distance to an open bound */
  Stencil stencil;
  Bundles constraints[MAX_STAGES]; /* with the absolute values of the weights */
} Limiter;

/* The mass of the given sign that a DoF can take while it moves by at most `reach`. */
static double room_at(const Limiter *limiter, size_t row, double sign, double reach) {
  if (fabs(limiter->moments[row]) * limiter->op->inverse_diagonal[row] < MASSLESS) return 0;
  const double value = limiter->result[row];
  const double free = sign * limiter->moments[row] > 0 ? limiter->field.bounds.upper - value
                                                       : value - limiter->field.bounds.lower;
  return fabs(limiter->moments[row]) * smaller(free, reach);
}

static void add_mass(const Limiter *limiter, size_t row, double mass) {
  if (mass != 0)
    limiter->result[row] =
        bounds_clamp(limiter->field.bounds, limiter->result[row] + mass / limiter->moments[row]);
}

static void copy_constraints(Pool *pool, Limiter *limiter) {
  const MassOperator *op = limiter->op;
  for (size_t stage = 1; stage < op->space->stages.count; ++stage) {
    const Bundles *own = &op->constraints[stage];
    size_t count = 0;
    for (size_t i = 0; i < own->count; ++i)
      count += own->lists[i].row_count * own->lists[i].master_count;
    BundleList *lists = TAKE(pool, BundleList, own->count);
    double *weights = TAKE(pool, double, count);
    if (!weights) return;
    for (size_t i = 0; i < own->count; ++i) {
      lists[i] = own->lists[i];
      lists[i].weights = weights;
      for (size_t j = 0; j < lists[i].row_count * lists[i].master_count; ++j)
        *weights++ = fabs(own->lists[i].weights[j]);
    }
    limiter->constraints[stage] = (Bundles){own->count, lists};
  }
}

/* out = S^radius in, where S averages over each cell. S is symmetric and nowhere negative, and its
 * powers fall off with distance like a Gaussian. */
static void blur(const Limiter *limiter, int radius, const double *in, double *out) {
  for (int i = 0; i < radius; ++i, in = out)
    stencil_average(&limiter->stencil, limiter->constraints, in, out);
}

/* Each DoF offers its excess to those around it, in proportion to their room and their nearness. A
 * DoF that is offered more than its room accepts the same share of every offer. By the symmetry of
 * S, what is accepted is what is given. */
static void pass_to_neighbours(const Limiter *limiter, double sign, int radius) {
  const size_t rows = limiter->op->rows;
  double *room = limiter->room;
  double *offer = limiter->offer;
  double *work = limiter->work;
  for (size_t row = 0; row < rows; ++row) room[row] = room_at(limiter, row, sign, limiter->reach);
  blur(limiter, radius, room, work);
  for (size_t row = 0; row < rows; ++row) {
    const double excess = sign * limiter->excess[row];
    offer[row] = excess > 0 && work[row] > 0 ? smaller(excess / work[row], 1e30) : 0;
  }
  blur(limiter, radius, offer, work);
  for (size_t row = 0; row < rows; ++row) {
    add_mass(limiter, row, sign * room[row] * smaller(work[row], 1));
    room[row] /= larger(work[row], 1);
  }
  blur(limiter, radius, room, work);
  for (size_t row = 0; row < rows; ++row)
    if (offer[row] > 0)
      limiter->excess[row] = sign * larger(sign * limiter->excess[row] - offer[row] * work[row], 0);
}

static double total_excess(const Limiter *limiter, double sign) {
  double total = 0;
  for (size_t row = 0; row < limiter->op->rows; ++row)
    total += larger(sign * limiter->excess[row], 0);
  return ranks_total(pool_ranks(limiter->pool), total);
}

static void place_nearby(const Limiter *limiter) {
  const double negligible =
      larger(limiter->field.rtol * (total_excess(limiter, 1) + total_excess(limiter, -1)),
             DBL_EPSILON * limiter->field.balance->changed[0]);
  for (int round = 0, radius = 1; radius <= MAX_RADIUS; radius <<= round++ > 0)
    for (int sign = -1; sign <= 1; sign += 2)
      if (total_excess(limiter, sign) > negligible) pass_to_neighbours(limiter, sign, radius);
}

static double change_at(const Limiter *limiter, size_t row) {
  return limiter->result[row] - limiter->field.injected[limiter->op->row_dofs[row]];
}

static octkeep_status find_missing(const Limiter *limiter, const Patches *patches, Sum *sums,
                                   double *missing) {
  memset(sums, 0, patches->count * sizeof(Sum));
  for (size_t row = 0; row < limiter->op->rows; ++row)
    sum_add(&sums[part_of(patches, row)], limiter->moments[row] * change_at(limiter, row));
  for (size_t part = 0; part < patches->count; ++part) missing[part] = sum_value(sums[part]);
  TRY(patches_sum(patches, 1, missing));
  for (size_t part = 0; part < patches->count; ++part)
    missing[part] = patches->gaps[part] - missing[part];
  return OCTKEEP_OK;
}

/* Makes each patch's mass exact: first through the DoFs that have changed already, each by no more
 * than it has, and only then through all that have room. */
static octkeep_status share_rest(const Limiter *limiter, const Patches *patches, bool *fits) {
  const size_t rows = limiter->op->rows;
  Sum *sums = TAKE(limiter->pool, Sum, patches->count);
  double *missing = TAKE(limiter->pool, double, 2 * patches->count);
  TRY(agree(pool_ranks(limiter->pool)));
  double *capacity = missing + patches->count;
  const double tolerance = round_off(8, limiter->field.balance->magnitudes[0]);
  bool short_of_room = true;
  for (int round = 0; short_of_room && round < MAX_SHARE_ROUNDS; ++round) {
    TRY(find_missing(limiter, patches, sums, missing));
    memset(sums, 0, patches->count * sizeof(Sum));
    for (size_t row = 0; row < rows; ++row) {
      const size_t part = part_of(patches, row);
      const double reach = round ? ldexp(limiter->reach, round - 1) : fabs(change_at(limiter, row));
      limiter->room[row] = room_at(limiter, row, missing[part] > 0 ? 1 : -1, reach);
      sum_add(&sums[part], limiter->room[row]);
    }
    for (size_t part = 0; part < patches->count; ++part) capacity[part] = sum_value(sums[part]);
    TRY(patches_sum(patches, 1, capacity));
    for (size_t row = 0; row < rows; ++row) {
      const size_t part = part_of(patches, row);
      if (capacity[part] > 0)
        add_mass(
            limiter, row,
            limiter->room[row] * (missing[part] / larger(capacity[part], fabs(missing[part]))));
    }
    double anywhere[2] = {0, 0}; /* a patch could take more; a patch is left with too much */
    for (size_t part = 0; part < patches->count; ++part) {
      const double left = fabs(missing[part]) - capacity[part];
      if (left > DBL_EPSILON * limiter->field.balance->changed[0] &&
          (round == 0 || capacity[part] > 0))
        anywhere[0] = 1;
      if (left > tolerance) anywhere[1] = 1;
    }
    ranks_max(pool_ranks(limiter->pool), anywhere, 2);
    short_of_room = anywhere[0] > 0;
    *fits = anywhere[1] == 0;
  }
  return OCTKEEP_OK;
}

static octkeep_status limit(Pool *pool, const MassOperator *op, const Patches *patches,
                            BoundedField field, double *result, bool *fits) {
  const size_t rows = op->rows;
  double violation = 0;
  for (size_t row = 0; row < rows; ++row)
    violation = larger(fabs(result[row] - bounds_clamp(field.bounds, result[row])), violation);
  violation = ranks_largest(pool_ranks(pool), violation);
  *fits = true;
  if (violation == 0) return OCTKEEP_OK;

  Limiter limiter = {pool,           field,  op,
                     op->moments[0], result, .reach = larger(field.largest, violation)};
  copy_constraints(pool, &limiter);
  stencil_create(pool, op, &limiter.stencil);
  limiter.excess = TAKE(pool, double, 4 * rows);
  TRY(agree(pool_ranks(pool)));
  limiter.room = limiter.excess + rows;
  limiter.offer = limiter.room + rows;
  limiter.work = limiter.offer + rows;
  for (size_t row = 0; row < rows; ++row) {
    const double clipped = bounds_clamp(field.bounds, result[row]);
    limiter.excess[row] = limiter.moments[row] * (result[row] - clipped);
    result[row] = clipped;
  }
  place_nearby(&limiter);
  return share_rest(&limiter, patches, fits);
}

octkeep_status enforce_bounds(Pool *pool, const MassOperator *op, const Patches *patches,
                              BoundedField field, Correction *correction) {
  for (size_t row = 0; row < op->rows; ++row)
    correction->vector[row] += field.injected[op->row_dofs[row]];
  correction->is_result = true;
  Pool temporary = pool_beside(pool);
  bool fits = true;
  const octkeep_status status = limit(&temporary, op, patches, field, correction->vector, &fits);
  pool_empty(&temporary);
  correction->overflows = !fits;
  return status;
}
