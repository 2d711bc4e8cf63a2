#include "bound/clip.h"

typedef struct {
  const Rows *rows;
  const Neighbours *neighbours;
  Bounds bounds;
  double reach; /* stands in for the distance to an open bound */
  double *values;
  double *excess; /* [row], mass that was clipped there and has no place yet */
  double *room, *offer, *work;
} Clipper;

/* The mass of the given sign that a row can take. */
static double room_at(const Clipper *clipper, size_t row, double sign) {
  if (clipper->rows->sorts[row] != ROW_FREE) return 0;
  const double moment = clipper->rows->moments[0][row];
  return fabs(moment) * smaller(room_to_move(clipper->bounds, clipper->values[row], sign * moment),
                                clipper->reach);
}

static void add_mass(const Clipper *clipper, size_t row, double mass) {
  if (mass != 0)
    clipper->values[row] =
        bounds_clamp(clipper->bounds, clipper->values[row] + mass / clipper->rows->moments[0][row]);
}

/* Each row offers its excess to those around it, in proportion to their room and their nearness. A
 * row that is offered more than its room accepts the same share of every offer. By the symmetry of
 * S, what is accepted is what is given. */
static void pass_to_neighbours(const Clipper *clipper, double sign, int radius) {
  const size_t count = clipper->rows->count;
  double *room = clipper->room;
  double *offer = clipper->offer;
  double *work = clipper->work;
  for (size_t row = 0; row < count; ++row) room[row] = room_at(clipper, row, sign);
  neighbours_blur(clipper->neighbours, radius, room, work);
  for (size_t row = 0; row < count; ++row) {
    const double excess = sign * clipper->excess[row];
    offer[row] = excess > 0 && work[row] > 0 ? smaller(excess / work[row], 1e30) : 0;
  }
  neighbours_blur(clipper->neighbours, radius, offer, work);
  for (size_t row = 0; row < count; ++row) {
    add_mass(clipper, row, sign * room[row] * smaller(work[row], 1));
    room[row] /= larger(work[row], 1);
  }
  neighbours_blur(clipper->neighbours, radius, room, work);
  for (size_t row = 0; row < count; ++row)
    if (offer[row] > 0)
      clipper->excess[row] = sign * larger(sign * clipper->excess[row] - offer[row] * work[row], 0);
}

/* Of the negative and of the positive excess. */
static void sum_excess(const Clipper *clipper, double totals[2]) {
  totals[0] = totals[1] = 0;
  for (size_t row = 0; row < clipper->rows->count; ++row) {
    totals[0] += larger(-clipper->excess[row], 0);
    totals[1] += larger(clipper->excess[row], 0);
  }
  ranks_totals(clipper->rows->set->ranks, totals, 2);
}

static void place_nearby(const Clipper *clipper, const Balance *balance, double rtol) {
  double totals[2];
  sum_excess(clipper, totals);
  const double negligible =
      larger(rtol * (totals[0] + totals[1]), DBL_EPSILON * balance->changed[0]);
  for (int round = 0, radius = 1; radius <= MAX_RADIUS && larger(totals[0], totals[1]) > negligible;
       radius <<= round++ > 0) {
    for (int side = 0; side < 2; ++side)
      if (totals[side] > negligible) pass_to_neighbours(clipper, 2 * side - 1, radius);
    sum_excess(clipper, totals);
  }
}

octkeep_status clip_field(const Rows *rows, const Neighbours *neighbours, size_t field,
                          double rtol) {
  const size_t count = rows->count;
  double *scratch = TAKE(rows->pool, double, 4 * count);
  TRY(agree(rows->set->ranks));
  Clipper clipper = {rows,
                     neighbours,
                     rows->set->bounds[field],
                     rows->set->largest[field],
                     rows->fields[field].values,
                     scratch,
                     scratch + count,
                     scratch + 2 * count,
                     scratch + 3 * count};
  for (size_t row = 0; row < count; ++row) {
    const double value = clipper.values[row];
    clipper.values[row] = rows->sorts[row] == ROW_PINNED ? rows_injected(rows, field, row)
                                                         : bounds_clamp(clipper.bounds, value);
    clipper.excess[row] = rows->moments[0][row] * (value - clipper.values[row]);
    clipper.reach = larger(fabs(value - clipper.values[row]), clipper.reach);
  }
  clipper.reach = ranks_largest(rows->set->ranks, clipper.reach);
  place_nearby(&clipper, rows->fields[field].balance, rtol);
  pool_drop(rows->pool, scratch);
  return OCTKEEP_OK;
}
