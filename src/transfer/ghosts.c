#include "transfer/ghosts.h"

#include "space/numbering.h"

/* Of the field's largest value. Ranks that each compute a shared value may differ by less. */
#define STALE 1e-11

enum { EXTENT = 0, LACKS_OWNERS = 2 };

bool knows_owners(const octkeep_space *space) {
  return space->element == OCTKEEP_ELEMENT_Q &&
         (space->lnodes || space->dof_count == 0 ||
          (space->global_ids && space->owned_count <= space->dof_count));
}

/* `used` marks the DoFs that `begin` has read. `fresh` is scratch, by DoF. */
static void compare_with_owners(const Transfer *transfer, const Halo *halo, size_t f,
                                const uint8_t *used, double *fresh) {
  const double *values = transfer->snapshot.fields[f].values;
  for (size_t i = 0; i < halo->shared_count; ++i) fresh[halo->shared[i]] = values[halo->shared[i]];
  halo_import(halo, fresh);
  for (size_t i = 0; i < halo->ghost_count; ++i) {
    const int32_t dof = halo->ghosts[i];
    if (used[dof] && fabs(fresh[dof] - values[dof]) > STALE * transfer->fields[f].largest)
      fail(pool_ranks(&transfer->pool), OCTKEEP_ERROR_ARGUMENT,
           "field \"%s\" has a stale ghost: local DoF %d is %.12g, and its owner has %.12g. Update "
           "the ghosts before `begin`.",
           transfer->fields[f].measure.name, dof, values[dof], fresh[dof]);
  }
}

/* A ghost that only the host's constraints need is not read. */
static const uint8_t *mark_used(Pool *pool, const Transfer *transfer, size_t f,
                                const octkeep_space *space, size_t count) {
  const OldValues *old = &transfer->snapshot.fields[f];
  uint8_t *used = pool_take_filled(pool, count, 1, space->lnodes != NULL);
  for (size_t i = 0; used && !space->lnodes && i < transfer->snapshot.cells.count * old->width; ++i)
    used[old->dofs[i]] = 1;
  return used;
}

void describe_ownership(const Transfer *transfer, const octkeep_field *fields, size_t field,
                        double facts[OWNERSHIP_FACTS]) {
  const Ranks *ranks = pool_ranks(&transfer->pool);
  facts[LACKS_OWNERS] = ranks->size == 1 || !knows_owners(fields[field].space);
  if (facts[LACKS_OWNERS] > 0) return;
  const Identities identities =
      numbering_identities(fields[field].space, transfer->fields[field].measure.basis);
  identities_extent(ranks, &identities, facts + EXTENT);
}

static octkeep_status check_space(Pool *pool, const Transfer *transfer, const octkeep_field *fields,
                                  size_t first, const double *extent) {
  Ranks *ranks = pool_ranks(pool);
  const octkeep_space *space = fields[first].space;
  const Identities identities = numbering_identities(space, transfer->fields[first].measure.basis);
  const size_t count = identities.owned_count + identities.ghost_count;
  const uint8_t *used = mark_used(pool, transfer, first, space, count);
  double *fresh = TAKE(pool, double, count);
  Halo halo;
  halo_create(pool, &identities, extent, &halo);
  if (agree(ranks) != OCTKEEP_OK) {
    /* `begin` does not need owners, so it takes ids that make no sense for none. */
    if (ranks->status != OCTKEEP_ERROR_MEMORY) forget_failure(ranks);
    return ranks->status;
  }
  for (size_t f = first; f < transfer->snapshot.field_count; ++f)
    if (fields[f].space == space) compare_with_owners(transfer, &halo, f, used, fresh);
  return agree(ranks);
}

octkeep_status check_ghosts(const Transfer *transfer, const octkeep_field *fields, size_t first,
                            const double facts[OWNERSHIP_FACTS]) {
  if (facts[LACKS_OWNERS] > 0) return OCTKEEP_OK;
  Pool temporary = pool_beside(&transfer->pool);
  const octkeep_status status = check_space(&temporary, transfer, fields, first, facts + EXTENT);
  pool_empty(&temporary);
  return status;
}
