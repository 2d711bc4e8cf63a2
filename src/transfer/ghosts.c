#include "transfer/ghosts.h"

#include "space/numbering.h"

/* Of the field's largest value. Ranks that each compute a shared value may differ by less. */
#define STALE 1e-11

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

static octkeep_status check_space(Pool *pool, const Transfer *transfer, const Backend *backend,
                                  const octkeep_space *space, const size_t *firsts, size_t first) {
  Ranks *ranks = pool_ranks(pool);
  const Identities identities = numbering_identities(space, transfer->fields[first].measure.basis);
  const size_t count = identities.owned_count + identities.ghost_count;
  const uint8_t *used = mark_used(pool, transfer, first, space, count);
  double *fresh = TAKE(pool, double, count);
  Halo halo;
  const octkeep_status status = halo_create(pool, backend, &identities, &halo);
  for (size_t f = first; status == OCTKEEP_OK && f < transfer->snapshot.field_count; ++f)
    if (firsts[f] == first) compare_with_owners(transfer, &halo, f, used, fresh);
  halo_destroy(&halo);
  /* `begin` does not need owners, so it takes ids that make no sense for none. */
  if (status != OCTKEEP_OK && status != OCTKEEP_ERROR_MEMORY) forget_failure(ranks);
  return status == OCTKEEP_OK ? agree(ranks) : ranks->status;
}

octkeep_status check_ghosts(const Transfer *transfer, const Backend *backend,
                            const octkeep_field *fields, const size_t *firsts) {
  octkeep_status status = OCTKEEP_OK;
  for (size_t f = 0; status == OCTKEEP_OK && f < transfer->snapshot.field_count; ++f) {
    Pool temporary = pool_beside(&transfer->pool);
    if (firsts[f] == f)
      status = check_space(&temporary, transfer, backend, fields[f].space, firsts, f);
    pool_empty(&temporary);
  }
  return status;
}
