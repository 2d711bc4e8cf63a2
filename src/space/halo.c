#include "space/halo.h"

#include <string.h>

#include "space/directory.h"

static void list_ranks(const Messages *messages, int *listed) {
  for (size_t i = 0; i < messages->count; ++i)
    for (size_t k = 0; k < messages->list[i].count; ++k) *listed++ = messages->list[i].rank;
}

static void create_routes(Pool *temporary, const Messages *wanted, const Messages *asked,
                          Halo *halo) {
  Ranks *ranks = pool_ranks(temporary);
  int *owners = TAKE(temporary, int, halo->ghost_count);
  int *readers = TAKE(temporary, int, halo->shared_count);
  if (!readers) return;
  list_ranks(wanted, owners);
  list_ranks(asked, readers);
  const Backend *backend = halo->backend;
  halo->to_ghosts =
      backend->route_create(ranks->comm, halo->shared_count, readers, halo->ghost_count, owners);
  halo->to_owners =
      backend->route_create(ranks->comm, halo->ghost_count, owners, halo->shared_count, readers);
  if (!halo->to_ghosts || !halo->to_owners)
    fail(ranks, OCTKEEP_ERROR_MEMORY,
         "there is no memory for the ghost exchange. Free some, then repeat the call.");
}

static octkeep_status plan(Pool *pool, Pool *temporary, const Identities *identities, Halo *halo) {
  Owner *owners = NULL;
  TRY(directory_find_owners(temporary, identities, &owners));
  halo->ghost_count = identities->ghost_count;
  halo->ghosts = TAKE(pool, int32_t, halo->ghost_count);
  Messages wanted = {0};
  for (size_t i = 0; halo->ghosts && i < halo->ghost_count; ++i) {
    Word *word = messages_add(temporary, &wanted, owners[i].rank, 1);
    if (word) word->integer = owners[i].index;
    halo->ghosts[i] = owners[i].ghost;
  }
  Messages asked = {0};
  TRY(messages_deliver(temporary, &wanted, &asked));

  halo->shared_count = asked.word_count;
  if (halo->shared_count > OCTKEEP_MAX_LOCAL_SIZE)
    fail(pool_ranks(pool), OCTKEEP_ERROR_UNSUPPORTED,
         "other ranks have %zu ghosts of this rank's DoFs, and the limit is %d. List fewer ghosts.",
         halo->shared_count, OCTKEEP_MAX_LOCAL_SIZE);
  halo->ghost_values = TAKE(pool, double, halo->ghost_count);
  halo->shared_values = TAKE(pool, double, halo->shared_count);
  halo->shared = TAKE(pool, int32_t, halo->shared_count);
  for (size_t i = 0; halo->shared && i < halo->shared_count; ++i)
    halo->shared[i] = (int32_t)asked.words[i].integer;
  create_routes(temporary, &wanted, &asked, halo);
  return agree(pool_ranks(pool));
}

octkeep_status halo_create(Pool *pool, const Backend *backend, const Identities *identities,
                           Halo *halo) {
  Ranks *ranks = pool_ranks(pool);
  *halo = (Halo){.backend = backend, .width = 1};
  TRY(agree(ranks));
  if (ranks->size == 1 && identities->ghost_count == 0) return OCTKEEP_OK;
  Pool temporary = pool_beside(pool);
  const octkeep_status status = plan(pool, &temporary, identities, halo);
  pool_empty(&temporary);
  return status;
}

void halo_destroy(Halo *halo) {
  if (halo->to_ghosts) halo->backend->route_destroy(halo->to_ghosts);
  if (halo->to_owners) halo->backend->route_destroy(halo->to_owners);
  halo->to_ghosts = halo->to_owners = NULL;
}

bool halo_renumber(Pool *pool, const Halo *halo, const int32_t *map, int32_t first,
                   Halo *renumbered) {
  *renumbered = *halo;
  renumbered->shared = TAKE(pool, int32_t, halo->shared_count);
  renumbered->ghosts = TAKE(pool, int32_t, halo->ghost_count);
  if (!renumbered->ghosts) return false;
  for (size_t i = 0; i < halo->shared_count; ++i)
    renumbered->shared[i] = map[halo->shared[i]] - first;
  for (size_t i = 0; i < halo->ghost_count; ++i)
    renumbered->ghosts[i] = map[halo->ghosts[i]] - first;
  return true;
}

bool halo_widen(Pool *pool, size_t width, Halo *halo) {
  halo->width = width;
  halo->ghost_values = TAKE(pool, double, halo->ghost_count *width);
  halo->shared_values = TAKE(pool, double, halo->shared_count *width);
  return halo->shared_values != NULL;
}

static void send_to_ghosts(const Halo *halo) {
  if (halo->to_ghosts)
    halo->backend->route_send(halo->to_ghosts, halo->width, halo->shared_values,
                              halo->ghost_values);
}

static void send_to_owners(const Halo *halo) {
  if (halo->to_owners)
    halo->backend->route_send(halo->to_owners, halo->width, halo->ghost_values,
                              halo->shared_values);
}

ALWAYS_INLINE void import_with(size_t width, const Halo *halo, double *values) {
  const size_t bytes = width * sizeof(double);
  const Halo own = *halo; /* a copy stays in registers, as no store can alias it */
  for (size_t i = 0; i < own.shared_count; ++i)
    memcpy(own.shared_values + i * width, values + (size_t)own.shared[i] * width, bytes);
  send_to_ghosts(halo);
  for (size_t i = 0; i < own.ghost_count; ++i)
    memcpy(values + (size_t)own.ghosts[i] * width, own.ghost_values + i * width, bytes);
}

void halo_import(const Halo *halo, double *values) {
  WITH_WIDTH(halo->width, import_with, halo, values);
}

ALWAYS_INLINE void drain_with(size_t width, const Halo *halo, double *values) {
  const Halo own = *halo;
  for (size_t i = 0; i < own.ghost_count; ++i) {
    double *ghost = values + (size_t)own.ghosts[i] * width;
    memcpy(own.ghost_values + i * width, ghost, width * sizeof(double));
    memset(ghost, 0, width * sizeof(double));
  }
  send_to_owners(halo);
  for (size_t i = 0; i < own.shared_count; ++i)
    for (size_t k = 0; k < width; ++k)
      values[(size_t)own.shared[i] * width + k] += own.shared_values[i * width + k];
}

void halo_drain(const Halo *halo, double *values) {
  WITH_WIDTH(halo->width, drain_with, halo, values);
}

void halo_export(const Halo *halo, Combine combine, double *values) {
  for (size_t i = 0; i < halo->ghost_count; ++i) halo->ghost_values[i] = values[halo->ghosts[i]];
  send_to_owners(halo);
  for (size_t i = 0; i < halo->shared_count; ++i) {
    double *owned = &values[halo->shared[i]];
    const double ghost = halo->shared_values[i];
    if (combine == COMBINE_MIN ? ghost < *owned : isnan(*owned)) *owned = ghost;
  }
}

void halo_import_bytes(const Halo *halo, uint8_t *bytes) {
  for (size_t i = 0; i < halo->shared_count; ++i) halo->shared_values[i] = bytes[halo->shared[i]];
  send_to_ghosts(halo);
  for (size_t i = 0; i < halo->ghost_count; ++i)
    bytes[halo->ghosts[i]] = (uint8_t)halo->ghost_values[i];
}

void halo_export_least_bytes(const Halo *halo, uint8_t *bytes) {
  for (size_t i = 0; i < halo->ghost_count; ++i) halo->ghost_values[i] = bytes[halo->ghosts[i]];
  send_to_owners(halo);
  for (size_t i = 0; i < halo->shared_count; ++i)
    bytes[halo->shared[i]] = (uint8_t)smaller(halo->shared_values[i], bytes[halo->shared[i]]);
}
