#include "correction/displaced.h"

#include "basis/dense.h"

/* A pivot below this share of its diagonal entry is the round-off of a dependent integral. */
#define DEPENDENT 1e-11L

/* Beside a wall, v may lie mostly in a layer that the new cells cannot hold, and its multiple would
 * have to be huge. Past these, which halve and double it, restore.h puts the rest near the change.
 */
#define FACTOR_LIMITS ((Bounds){-0.5, 1})

/* The sum over the rows of moments times a vector, which is by row or else by DoF. */
static Sum weigh_rows(const MassOperator *op, const double *moments, const double *vector,
                      bool by_dof) {
  Sum total = {0, 0};
  for (size_t first = 0; first < op->rows; first += SUM_CHUNK) {
    const size_t length = chunk_end(first, op->rows) - first;
    double values[SUM_CHUNK];
    for (size_t i = 0; by_dof && i < length; ++i) values[i] = vector[op->row_dofs[first + i]];
    sum_add(&total, dot(length, moments + first, by_dof ? values : vector + first));
  }
  return total;
}

double added_mass(const MassOperator *op, const double *correction) {
  Sum mass = weigh_rows(op, op->moments[0], correction, false);
  ranks_sum(pool_ranks(&op->pool), &mass, 1);
  return sum_value(mass);
}

bool lacks_mass(const MassOperator *op, const Defect *defect, size_t components, double rtol,
                const double *correction) {
  Sum sums[2 * MAX_INTEGRALS];
  for (size_t c = 0; c < components; ++c) {
    sums[2 * c] = weigh_rows(op, op->moments[c], correction, false);
    sums[2 * c + 1] = (Sum){absolute_dot(op->rows, op->moments[c], correction), 0};
  }
  ranks_sum(pool_ranks(&op->pool), sums, 2 * components);
  bool lacks = false;
  /* The solve and the region's edge each leave up to twice the tolerance. */
  for (size_t c = 0; c < components; ++c)
    lacks |= fabs(defect->balance.gaps[c] - defect->momenta[c] - sum_value(sums[2 * c])) >
             4 * rtol * sum_value(sums[2 * c + 1]) + round_off(4, defect->balance.changed[c]);
  return lacks;
}

static Bounds limits_of(const Directions *directions, size_t k, Sum mass, Sum magnitude) {
  if (!directions->scales[k]) return UNBOUNDED;
  if (!holds_mass(sum_value(mass), sum_value(magnitude))) return (Bounds){0, 0};
  return directions->has_layer[k] ? FACTOR_LIMITS : UNBOUNDED;
}

double add_directions(const MassOperator *op, const Directions *directions, const double *gaps,
                      double *correction) {
  const size_t n = directions->count;
  Sum sums[MAX_INTEGRALS * (MAX_INTEGRALS + 2)] = {{0, 0}};
  Sum *added = sums + n * n;
  Sum *magnitudes = added + n;
  for (size_t k = 0; k < n; ++k) {
    for (size_t l = 0; l < n; ++l)
      sums[k * n + l] = weigh_rows(op, op->moments[k], directions->vectors[l], true);
    added[k] = weigh_rows(op, op->moments[k], correction, false);
    for (size_t row = 0; directions->scales[k] && row < op->rows; ++row)
      magnitudes[k].high += fabs(op->moments[k][row] * directions->vectors[k][op->row_dofs[row]]);
  }
  ranks_sum(pool_ranks(&op->pool), sums, n * (n + 2));
  Real matrix[MAX_INTEGRALS * MAX_INTEGRALS];
  Real multiples[MAX_INTEGRALS] = {0};
  for (size_t i = 0; i < n * n; ++i) matrix[i] = (Real)sums[i].high + sums[i].low;
  for (size_t k = 0; k < n; ++k) multiples[k] = gaps[k] - sum_value(added[k]);
  dense_eliminate(n, matrix, DEPENDENT, multiples);
  for (size_t k = 0; k < n; ++k) {
    const double multiple = bounds_clamp(limits_of(directions, k, sums[k * n + k], magnitudes[k]),
                                         (double)multiples[k]);
    const double *vector = directions->vectors[k];
    for (size_t row = 0; row < op->rows; ++row)
      correction[row] += multiple * vector[op->row_dofs[row]];
    multiples[k] = multiple;
  }
  return (double)multiples[0];
}

/* Each DoF gets the largest share of its cells, with the sign reversed for the exchange. */
static void spread_shares(const Space *space, const Defect *defect, double *negated) {
  for (size_t k = 0; k < defect->density_change_count; ++k) {
    const DensityChange at = defect->density_changes[k];
    const Element *element = space_element(space, at.cell);
    const int32_t *dofs = space_cell_dofs(space, at.cell);
    for (size_t i = 0; i < element->size; ++i)
      negated[dofs[i]] = smaller(-at.share * element->one[i], negated[dofs[i]]);
  }
  halo_export(&space->halo, COMBINE_MIN, negated);
}

octkeep_status return_momentum(Pool *pool, const MassOperator *op, const Defect *defect,
                               size_t components, double *correction) {
  if (!defect->density_has_changed) return OCTKEEP_OK;
  double *negated = TAKE_ZEROED(pool, double, space_length(op->space));
  TRY(agree(pool_ranks(pool)));
  spread_shares(op->space, defect, negated);
  Sum masses[MAX_INTEGRALS] = {{0, 0}};
  for (size_t row = 0; row < op->rows; ++row) {
    const size_t dof = (size_t)op->row_dofs[row];
    sum_add(&masses[dof % components], -negated[dof] * op->moments[dof % components][row]);
  }
  ranks_sum(pool_ranks(pool), masses, components);
  for (size_t row = 0; row < op->rows; ++row) {
    const size_t dof = (size_t)op->row_dofs[row];
    const double mass = sum_value(masses[dof % components]);
    if (mass > 0) correction[row] -= defect->momenta[dof % components] * (negated[dof] / mass);
  }
  pool_drop(pool, negated);
  return OCTKEEP_OK;
}

/* Of a patch: the integrals of d, of the injected field, of |v| and of 1. */
enum { ADDED, INJECTED, MAGNITUDE, VOLUME, PATCH_SUMS };

static void sum_parts(const MassOperator *op, const Patches *patches, const double *one,
                      const double *injected, const double *correction, double *sums) {
  for (size_t row = 0; row < op->rows;) {
    double *own = sums + part_of(patches, row) * PATCH_SUMS;
    Sum totals[PATCH_SUMS] = {{0, 0}};
    for (const size_t end = part_end(patches, row, op->rows); row < end; ++row) {
      const double moment = op->moments[0][row];
      const int32_t dof = op->row_dofs[row];
      sum_add(&totals[ADDED], moment * correction[row]);
      sum_add(&totals[INJECTED], moment * injected[dof]);
      sum_add(&totals[MAGNITUDE], fabs(moment * (injected[dof] + correction[row])));
      sum_add(&totals[VOLUME], moment * one[dof]);
    }
    for (size_t k = 0; k < PATCH_SUMS; ++k) own[k] += sum_value(totals[k]);
  }
  patches_sum(patches, PATCH_SUMS, sums);
}

octkeep_status return_to_patches(Pool *pool, const MassOperator *op, const Patches *patches,
                                 bool may_scale, const double *injected, Correction *correction) {
  double *sums = TAKE_ZEROED(pool, double, patches->count *PATCH_SUMS);
  double *one = TAKE(pool, double, space_length(op->space));
  TRY(agree(pool_ranks(pool)));
  space_fill_with_one(op->space, one);
  sum_parts(op, patches, one, injected, correction->vector, sums);
  double extremes[2] = {-INFINITY, -INFINITY};
  for (size_t row = 0; row < op->rows;) {
    const double *own = sums + part_of(patches, row) * PATCH_SUMS;
    const double gap = patches->gaps[part_of(patches, row)];
    const double mass = own[INJECTED] + own[ADDED];
    const bool scales = may_scale && 2 * fabs(mass) > own[MAGNITUDE];
    const double multiple =
        own[VOLUME] > 0 ? (gap - own[ADDED]) / (scales ? mass : own[VOLUME]) : 0;
    for (const size_t end = part_end(patches, row, op->rows); row < end; ++row) {
      const int32_t dof = op->row_dofs[row];
      correction->vector[row] +=
          multiple * (scales ? injected[dof] + correction->vector[row] : one[dof]);
    }
    if (!(own[VOLUME] > 0)) continue;
    const Bounds mean = bounds_about((own[INJECTED] + gap) / own[VOLUME]);
    extremes[0] = larger(-mean.lower, extremes[0]);
    extremes[1] = larger(mean.upper, extremes[1]);
  }
  ranks_max(pool_ranks(pool), extremes, 2);
  correction->means = (Bounds){-extremes[0], extremes[1]};
  pool_drop(pool, one);
  pool_drop(pool, sums);
  return OCTKEEP_OK;
}
