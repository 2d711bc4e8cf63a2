#include "general/range.h"

static bool check_old_values(Ranks *ranks, const octkeep_field *host, size_t count) {
  if (count > 0 && !host->old_values)
    return fail(ranks, OCTKEEP_ERROR_ARGUMENT,
                "field \"%s\" has no `old_values`. Give the old cells' coefficients.", host->name);
  const size_t bad = first_not_finite(count, host->old_values, 1);
  return bad == SIZE_MAX || fail(ranks, OCTKEEP_ERROR_ARGUMENT,
                                 "field \"%s\" is NaN or infinite at entry %zu of its "
                                 "`old_values`. Give finite values.",
                                 host->name, bad);
}

Bounds general_old_range(Pool *pool, const GeneralField *field) {
  const Tables *tables = field->tables;
  const octkeep_cells *old = &tables->adaptation->old;
  for (size_t c = 0; c < field->components; ++c)
    check_old_values(pool_ranks(pool), &field->hosts[c], tables->old_starts[old->count]);
  double *scratch = TAKE(pool, double, 3 * tables->cell_room);
  Bounds range = EMPTY_RANGE;
  for (size_t c = 0; scratch && c < field->components; ++c)
    for (size_t cell = 0; cell < old->count; ++cell)
      range = element_range(&tables->elements[kind_of(old, cell)], old_cell_values(field, c, cell),
                            range, scratch);
  pool_drop(pool, scratch);
  return range;
}

/* A DoF has the least of its cells' marks. */
enum { IN_KEPT, IN_ACTIVATED, IN_OTHER };

static void mark_dofs(const GeneralField *field, uint8_t *marks) {
  const Space *space = field->space;
  for (size_t cell = 0; cell < space->numbering.cell_count; ++cell) {
    const uint8_t mark =
        first_overlap(field->tables->adaptation, cell)->relation == OCTKEEP_OVERLAP_KEPT ? IN_KEPT
        : activated_parts(field, cell) > 0 ? IN_ACTIVATED
                                           : IN_OTHER;
    for (size_t i = space_start(space, cell); i < space_start(space, cell + 1); ++i) {
      uint8_t *own = &marks[space->numbering.cell_dofs[i]];
      if (mark < *own) *own = mark;
    }
  }
  halo_export_least_bytes(&space->halo, marks);
}

/* Values that are not finite are left for the injection to refuse. */
static octkeep_status add_dofs(Pool *pool, const GeneralField *field, Bounds *range) {
  const Space *space = field->space;
  uint8_t *marks = pool_take_filled(pool, space->numbering.count, 1, IN_OTHER);
  TRY(agree(pool_ranks(pool)));
  mark_dofs(field, marks);
  for (size_t dof = 0; dof < space->numbering.identities.owned_count; ++dof)
    if (marks[dof] == IN_ACTIVATED && space->roles[dof] == DOF_FREE)
      *range = bounds_widen(*range, field->hosts->values[dof * field->hosts->stride]);
  return OCTKEEP_OK;
}

static octkeep_status add_cells(Pool *pool, const GeneralField *field, Bounds *range) {
  const Space *space = field->space;
  const int32_t *dofs = space->numbering.cell_dofs;
  double *values = TAKE(pool, double, 4 * space->cell_room);
  TRY(agree(pool_ranks(pool)));
  for (size_t cell = 0; cell < space->numbering.cell_count; ++cell) {
    if (activated_parts(field, cell) == 0) continue;
    const Element *element = space_element(space, cell);
    for (size_t i = 0, at = space_start(space, cell); i < element->size; ++i, ++at)
      values[i] = field->hosts->values[(dofs ? (size_t)dofs[at] : at) * field->hosts->stride];
    *range = element_range(element, values, *range, values + space->cell_room);
  }
  return OCTKEEP_OK;
}

static void take_hosts_range(Ranks *ranks, const octkeep_field *host, Bounds *range) {
  *range = (Bounds){host->old_range[0], host->old_range[1]};
  const bool is_empty = range->lower == INFINITY && range->upper == -INFINITY;
  if (!is_empty &&
      !(isfinite(range->lower) && isfinite(range->upper) && range->lower <= range->upper))
    fail(ranks, OCTKEEP_ERROR_ARGUMENT,
         "field \"%s\" has the old_range %g:%g. Give the lowest value and then the highest, or "
         "+INFINITY and -INFINITY if the rank had none.",
         host->name, range->lower, range->upper);
}

octkeep_status general_automatic_range(Pool *pool, const GeneralField *field, Bounds *range) {
  if (field->hosts->old_range) take_hosts_range(pool_ranks(pool), field->hosts, range);
  Pool temporary = pool_beside(pool);
  const octkeep_status status = field->space->continuous ? add_dofs(&temporary, field, range)
                                                         : add_cells(&temporary, field, range);
  pool_empty(&temporary);
  return status;
}
