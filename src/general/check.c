/* Checks the host's description of an adaptation, and lists each new cell's overlaps. */
#include "general/adaptation.h"

static bool check_limit(Ranks *ranks, const char *what, size_t count, size_t limit) {
  return count <= limit || fail(ranks, OCTKEEP_ERROR_UNSUPPORTED,
                                "there are %zu %s, and the limit is %zu.", count, what, limit);
}

static bool check_array(Ranks *ranks, const char *what, size_t count, const void *array,
                        size_t limit) {
  return check_limit(ranks, what, count, limit) &&
         (array || count == 0 ||
          fail(ranks, OCTKEEP_ERROR_ARGUMENT, "there are %zu %s, but their array is NULL.", count,
               what));
}

static bool check_cells(const Adaptation *adaptation, const octkeep_cells *cells) {
  Ranks *ranks = pool_ranks(adaptation->pool);
  if (!check_limit(ranks, "cells on the rank", cells->count, OCTKEEP_MAX_LOCAL_SIZE)) return false;
  for (size_t cell = 0; cell < cells->count; ++cell) {
    const double jacobian = constant_jacobian(cells, cell);
    if (kind_of(cells, cell) >= adaptation->host.kind_count)
      return fail(ranks, OCTKEEP_ERROR_ARGUMENT,
                  "%s cell %zu is of kind %d, and there are %zu kinds. Count them from 0.",
                  side_name(adaptation, cells), cell, (int)kind_of(cells, cell),
                  adaptation->host.kind_count);
    if (!(jacobian >= 0 && jacobian < INFINITY))
      return fail(
          ranks, OCTKEEP_ERROR_ARGUMENT,
          "%s cell %zu has the Jacobian %g. Give the absolute determinant, or 0 if it varies.",
          side_name(adaptation, cells), cell, jacobian);
    if (cells->shares && !(cells->shares[cell] > 0 && cells->shares[cell] <= 1))
      return fail(ranks, OCTKEEP_ERROR_ARGUMENT,
                  "%s cell %zu has the share %g. Give the part of its coarsest ancestor that it "
                  "covers, above 0 and up to 1.",
                  side_name(adaptation, cells), cell, cells->shares[cell]);
    adaptation->is_used[kind_of(cells, cell)] = 1;
  }
  return true;
}

static bool check_kind(Adaptation *adaptation, size_t k) {
  Ranks *ranks = pool_ranks(adaptation->pool);
  const octkeep_kind *kind = &adaptation->host.kinds[k];
  if (!check_limit(ranks, "points in a kind's rule", kind->point_count, OCTKEEP_MAX_CELL_POINTS))
    return false;
  bool valid = kind->point_count > 0 && kind->points && kind->weights &&
               first_not_finite(3 * kind->point_count, kind->points, 1) == SIZE_MAX;
  for (size_t q = 0; valid && q < kind->point_count; ++q)
    valid = kind->weights[q] > 0 && kind->weights[q] < INFINITY;
  adaptation->rules[k] = (PointSet){{k, kind->point_count, kind->points}, kind->weights};
  adaptation->most_points = size_max(adaptation->most_points, kind->point_count);
  return valid ||
         fail(ranks, OCTKEEP_ERROR_ARGUMENT,
              "kind %zu needs a rule of one or more finite points, with positive weights.", k);
}

static bool check_overlap(const Adaptation *adaptation, size_t i) {
  Ranks *ranks = pool_ranks(adaptation->pool);
  const octkeep_overlap *overlap = &adaptation->host.overlaps[i];
  const bool is_placed = overlap->relation >= OCTKEEP_OVERLAP_SPLIT;
  if ((size_t)overlap->new_cell >= adaptation->now.count ||
      (size_t)overlap->old_cell >= adaptation->old.count ||
      (uint32_t)overlap->relation > OCTKEEP_OVERLAP_MERGED ||
      (is_placed && (size_t)overlap->placement >= adaptation->host.placement_count))
    return fail(ranks, OCTKEEP_ERROR_ARGUMENT,
                "overlap %zu is out of range: new cell %d of %zu, old cell %d of %zu, relation %d, "
                "placement %d of %zu.",
                i, overlap->new_cell, adaptation->now.count, overlap->old_cell,
                adaptation->old.count, overlap->relation, overlap->placement,
                adaptation->host.placement_count);
  if (is_placed) {
    const octkeep_placement *place = &adaptation->host.placements[overlap->placement];
    const double share = overlap_share(adaptation, overlap);
    return (share > 0 && share < 1 + 1e-6 &&
            first_not_finite((size_t)adaptation->host.dimension, place->origin, 1) == SIZE_MAX) ||
           fail(ranks, OCTKEEP_ERROR_ARGUMENT,
                "placement %d gives a cell %g times the volume of the one that it lies in, or is "
                "not finite.",
                overlap->placement, share);
  }
  if (overlap_volume_ratio(adaptation, overlap) != 1)
    return fail(
        ranks, OCTKEEP_ERROR_ARGUMENT,
        "the weights of the rule of new cell %d add up to %g times those of the same cell's "
        "old rule. Both must add up to the volume of the reference cell.",
        overlap->new_cell, overlap_volume_ratio(adaptation, overlap));
  return overlap->relation != OCTKEEP_OVERLAP_KEPT ||
         kind_of(&adaptation->now, (size_t)overlap->new_cell) ==
             kind_of(&adaptation->old, (size_t)overlap->old_cell) ||
         fail(ranks, OCTKEEP_ERROR_ARGUMENT,
              "new cell %d is kept, but its kind has changed. Use OCTKEEP_OVERLAP_CHANGED.",
              overlap->new_cell);
}

/* A gap or a double cover would change the mass unseen. `taken` is by old cell. */
static bool check_cover(const Adaptation *adaptation, double *taken) {
  Ranks *ranks = pool_ranks(adaptation->pool);
  const octkeep_overlap *overlaps = adaptation->host.overlaps;
  size_t i = 0;
  for (size_t cell = 0; cell < adaptation->now.count; ++cell) {
    Sum covered = {0, 0};
    double slack = 1e-6; /* less than any part, so that a missing one shows */
    for (adaptation->first_overlaps[cell] = i;
         i < adaptation->host.overlap_count && (size_t)overlaps[i].new_cell == cell; ++i) {
      const double share = overlap_share(adaptation, &overlaps[i]);
      const bool merged = overlaps[i].relation == OCTKEEP_OVERLAP_MERGED;
      sum_add(&covered, merged ? share : 1);
      if (merged) slack = smaller(larger(share / 2, 1e-13), slack);
      taken[overlaps[i].old_cell] += merged ? 1 : share;
      if (taken[overlaps[i].old_cell] > 1 + 1e-6)
        return fail(ranks, OCTKEEP_ERROR_ARGUMENT, "the overlaps take old cell %d more than once.",
                    overlaps[i].old_cell);
    }
    if (fabs(sum_value(covered) - 1) > slack)
      return fail(
          ranks, OCTKEEP_ERROR_ARGUMENT,
          "the overlaps cover new cell %zu %.14g times. List overlaps that fill each new cell "
          "once, in the order of the cells.",
          cell, sum_value(covered));
  }
  adaptation->first_overlaps[adaptation->now.count] = i;
  return i == adaptation->host.overlap_count ||
         fail(ranks, OCTKEEP_ERROR_ARGUMENT,
              "overlap %zu is out of order. List the overlaps in the order of the new cells.", i);
}

static bool check_overlaps(Adaptation *adaptation) {
  for (size_t i = 0; i < adaptation->host.overlap_count; ++i)
    if (!check_overlap(adaptation, i)) return false;
  Pool temporary = pool_beside(adaptation->pool);
  adaptation->first_overlaps = TAKE(adaptation->pool, size_t, adaptation->now.count + 1);
  double *taken = TAKE_ZEROED(&temporary, double, adaptation->old.count);
  const bool valid = taken && check_cover(adaptation, taken);
  pool_empty(&temporary);
  return valid;
}

bool adaptation_check(Adaptation *adaptation, bool has_cells) {
  Ranks *ranks = pool_ranks(adaptation->pool);
  const octkeep_adaptation *host = &adaptation->host;
  if (host->dimension < 1 || host->dimension > 3 || host->reserved != 0)
    return fail(
        ranks, OCTKEEP_ERROR_ARGUMENT,
        "the adaptation has the dimension %d and reserved = %d. Give 1, 2 or 3, and zero the rest.",
        host->dimension, host->reserved);
  if (!check_array(ranks, "kinds", host->kind_count, host->kinds, OCTKEEP_MAX_KINDS) ||
      !check_array(ranks, "placements", host->placement_count, host->placements,
                   OCTKEEP_MAX_LOCAL_SIZE) ||
      !check_array(ranks, "overlaps", host->overlap_count, host->overlaps, OCTKEEP_MAX_LOCAL_SIZE))
    return false;
  adaptation->is_used = pool_take_filled(adaptation->pool, host->kind_count, 1, !has_cells);
  adaptation->reference_volumes = TAKE(adaptation->pool, double, host->kind_count);
  adaptation->rules = TAKE_ZEROED(adaptation->pool, PointSet, host->kind_count);
  if (!adaptation->rules || !check_cells(adaptation, &adaptation->old) ||
      !check_cells(adaptation, &adaptation->now))
    return false;
  for (size_t k = 0; k < host->kind_count; ++k) {
    if (!adaptation->is_used[k]) continue;
    if (!check_kind(adaptation, k)) return false;
    adaptation->reference_volumes[k] =
        plain_sum(host->kinds[k].point_count, host->kinds[k].weights);
  }
  return check_overlaps(adaptation);
}
