#include "general/adaptation.h"

#include <string.h>

static double determinant(int32_t dim, const octkeep_placement *placement) {
  const double *a = placement->axes[0];
  const double *b = placement->axes[1];
  const double *c = placement->axes[2];
  const double z = a[0] * b[1] - a[1] * b[0];
  if (dim < 3) return fabs(dim == 1 ? a[0] : z);
  return fabs((a[1] * b[2] - a[2] * b[1]) * c[0] + (a[2] * b[0] - a[0] * b[2]) * c[1] + z * c[2]);
}

void place_point(size_t dim, const octkeep_placement *placement, const double *point,
                 double *placed) {
  for (size_t c = 0; c < dim; ++c) {
    placed[c] = placement->origin[c];
    for (size_t d = 0; d < dim; ++d) placed[c] += point[d] * placement->axes[d][c];
  }
}

const PointSet *adaptation_place(Adaptation *adaptation, size_t kind, int32_t placement) {
  void **known = cache_find(adaptation->pool, &adaptation->placed, kind, (size_t)placement);
  if (!known || *known) return known ? *known : NULL;
  const octkeep_kind *rule = &adaptation->host.kinds[kind];
  const octkeep_placement *place = &adaptation->host.placements[placement];
  const size_t dim = (size_t)adaptation->host.dimension;
  PointSet *set = TAKE(adaptation->pool, PointSet, 1);
  double *points = TAKE_ZEROED(adaptation->pool, double, 4 * rule->point_count);
  if (!points) return NULL;
  double *weights = points + 3 * rule->point_count;
  *set = (PointSet){
      {adaptation->host.kind_count + adaptation->placed.count, rule->point_count, points}, weights};
  const double shrinks = determinant(adaptation->host.dimension, place);
  for (size_t q = 0; q < rule->point_count; ++q) {
    weights[q] = shrinks * rule->weights[q];
    place_point(dim, place, rule->points + 3 * q, points + 3 * q);
  }
  return *known = set;
}

Meeting adaptation_meeting(Adaptation *adaptation, const octkeep_overlap *overlap) {
  const size_t old_kind = kind_of(&adaptation->old, (size_t)overlap->old_cell);
  const size_t kind = kind_of(&adaptation->now, (size_t)overlap->new_cell);
  const PointSet *old = &adaptation->rules[old_kind];
  const PointSet *now = &adaptation->rules[kind];
  if (overlap->relation == OCTKEEP_OVERLAP_MERGED)
    return (Meeting){old, adaptation_place(adaptation, old_kind, overlap->placement)};
  if (overlap->relation == OCTKEEP_OVERLAP_SPLIT)
    return (Meeting){adaptation_place(adaptation, kind, overlap->placement), now};
  return old->points.count > now->points.count ? (Meeting){old, old} : (Meeting){now, now};
}

static bool ask_host(const Adaptation *adaptation, const octkeep_cells *cells, size_t cell,
                     const PointSet *set, double *jacobians, double *positions) {
  Ranks *ranks = pool_ranks(adaptation->pool);
  const char *side = side_name(adaptation, cells);
  if (!cells->map)
    return fail(ranks, OCTKEEP_ERROR_ARGUMENT, "the %s cells need a `map`, for the %s of cell %zu.",
                side, positions ? "positions" : "Jacobians", cell);
  if (!cells->map(cells->user, cell, &set->points, jacobians, positions))
    return fail(ranks, OCTKEEP_ERROR_ARGUMENT, "the host's `map` failed for %s cell %zu.", side,
                cell);
  bool valid = !positions || first_not_finite(3 * set->points.count, positions, 1) == SIZE_MAX;
  for (size_t q = 0; q < set->points.count; ++q)
    valid = valid && jacobians[q] >= 0 && jacobians[q] < INFINITY;
  return valid ||
         fail(ranks, OCTKEEP_ERROR_ARGUMENT,
              "the host's `map` gave a negative Jacobian, a NaN or an infinity for %s cell "
              "%zu. Give the absolute determinant, and finite positions.",
              side, cell);
}

/* A new cell's own Jacobians are wanted for each field, and again for the operator. */
static double **kept_jacobians(Adaptation *adaptation, const octkeep_cells *cells, size_t cell,
                               const PointSet *set) {
  if (cells != &adaptation->now || set->points.id != kind_of(cells, cell)) return NULL;
  if (!adaptation->jacobians)
    adaptation->jacobians = TAKE_ZEROED(adaptation->pool, double *, cells->count);
  return adaptation->jacobians ? &adaptation->jacobians[cell] : NULL;
}

/* Most cells' Jacobians are too few for a block of their own. */
static double *take_small(Adaptation *adaptation, size_t count) {
  if (adaptation->spare_count < count) {
    adaptation->spare_count = size_max(count, 1 << 14);
    adaptation->spare = TAKE(adaptation->pool, double, adaptation->spare_count);
  }
  if (!adaptation->spare) return NULL;
  adaptation->spare_count -= count;
  return adaptation->spare + adaptation->spare_count;
}

bool adaptation_map(Adaptation *adaptation, const octkeep_cells *cells, size_t cell,
                    const PointSet *set, double *jacobians, double *positions) {
  const size_t count = set->points.count;
  const double constant = constant_jacobian(cells, cell);
  double **kept = constant > 0 ? NULL : kept_jacobians(adaptation, cells, cell, set);
  if (failed(pool_ranks(adaptation->pool))) return false;
  const bool is_known = constant > 0 || (kept && *kept);
  if ((positions || !is_known) && !ask_host(adaptation, cells, cell, set, jacobians, positions))
    return false;
  for (size_t q = 0; is_known && q < count; ++q) jacobians[q] = kept ? (*kept)[q] : constant;
  if (is_known || !kept) return true;
  *kept = take_small(adaptation, count);
  return *kept && memcpy(*kept, jacobians, count * sizeof(double));
}

double overlap_volume_ratio(const Adaptation *adaptation, const octkeep_overlap *overlap) {
  const double *volumes = adaptation->reference_volumes;
  const double ratio = volumes[kind_of(&adaptation->now, (size_t)overlap->new_cell)] /
                       volumes[kind_of(&adaptation->old, (size_t)overlap->old_cell)];
  return fabs(ratio - 1) < 1e-9 ? 1 : ratio;
}

double overlap_share(const Adaptation *adaptation, const octkeep_overlap *overlap) {
  if (overlap->relation < OCTKEEP_OVERLAP_SPLIT) return 1;
  const double ratio = overlap_volume_ratio(adaptation, overlap);
  return (overlap->relation == OCTKEEP_OVERLAP_SPLIT ? ratio : 1 / ratio) *
         determinant(adaptation->host.dimension, &adaptation->host.placements[overlap->placement]);
}

/* Those of the coarser mesh, so that a merge and the split that undoes it have the same. */
static double coarser_jacobian(Adaptation *adaptation, size_t cell, double *jacobians) {
  const octkeep_overlap *overlap = first_overlap(adaptation, cell);
  const bool splits = overlap->relation == OCTKEEP_OVERLAP_SPLIT;
  const octkeep_cells *cells = splits ? &adaptation->old : &adaptation->now;
  const size_t coarser = splits ? (size_t)overlap->old_cell : cell;
  const PointSet *rule = &adaptation->rules[kind_of(cells, coarser)];
  if (!adaptation_map(adaptation, cells, coarser, rule, jacobians, NULL)) return 1;
  return dot(rule->points.count, rule->weights, jacobians) *
         (splits ? overlap_share(adaptation, overlap) : 1) /
         adaptation->reference_volumes[kind_of(&adaptation->now, cell)];
}

const double *adaptation_nominal_jacobians(Adaptation *adaptation) {
  if (adaptation->now.shares) return adaptation->now.shares;
  if (adaptation->nominal) return adaptation->nominal;
  double *jacobians = TAKE(adaptation->pool, double, adaptation->most_points);
  adaptation->nominal = TAKE(adaptation->pool, double, adaptation->now.count);
  for (size_t cell = 0; adaptation->nominal && cell < adaptation->now.count; ++cell)
    adaptation->nominal[cell] = coarser_jacobian(adaptation, cell, jacobians);
  return adaptation->nominal;
}
