#include "space/halo.h"

#include <inttypes.h>
#include <string.h>

#include "space/directory.h"

static bool is_alone(const Ranks *ranks, const Identities *identities) {
  return ranks->size == 1 && identities->ghost_count == 0;
}

void identities_extent(const Ranks *ranks, const Identities *identities, double extent[2]) {
  const size_t count =
      is_alone(ranks, identities) ? 0 : identities->owned_count + identities->ghost_count;
  int64_t least = INT64_MAX;
  int64_t most = 0;
  for (size_t dof = 0; dof < count; ++dof) {
    const int64_t id = identities_at(identities, dof);
    least = id < least ? id : least;
    most = id > most ? id : most;
  }
  extent[0] = count == 0                 ? -INFINITY
              : least > INT64_C(1) << 52 ? -nextafter((double)least, 0)
                                         : -(double)least;
  extent[1] = nextafter((double)most, INFINITY);
}

static void refuse_negative_ids(Ranks *ranks, const Identities *identities) {
  for (size_t dof = 0; dof < identities->owned_count + identities->ghost_count; ++dof)
    if (identities_at(identities, dof) < 0)
      fail(ranks, OCTKEEP_ERROR_ARGUMENT,
           "local DoF %zu has the global id %" PRId64 ". Give every DoF an id from 0 up.", dof,
           identities_at(identities, dof));
}

/* One message for each rank. Returns their number, and writes them unless `messages` is NULL. */
static size_t list_peers(Links links, Message *messages) {
  size_t found = 0;
  for (size_t first = 0, end = 0; first < links.count; first = end, ++found) {
    while (end < links.count && links.links[end].rank == links.links[first].rank) ++end;
    if (messages)
      messages[found] = (Message){links.links[first].rank, first, end - first, MPI_REQUEST_NULL, 0};
  }
  return found;
}

static void adopt(Pool *pool, Links owners, Links readers, Halo *halo) {
  if (readers.count > OCTKEEP_MAX_LOCAL_SIZE)
    fail(pool_ranks(pool), OCTKEEP_ERROR_UNSUPPORTED,
         "other ranks have %zu ghosts of this rank's DoFs, and the limit is %d. List fewer ghosts.",
         readers.count, OCTKEEP_MAX_LOCAL_SIZE);
  halo->owners = TAKE(pool, Message, list_peers(owners, NULL));
  halo->readers = TAKE(pool, Message, list_peers(readers, NULL));
  halo->ghost_values = TAKE(pool, double, owners.count);
  halo->shared_values = TAKE(pool, double, readers.count);
  halo->ghosts = TAKE(pool, int32_t, owners.count);
  halo->shared = TAKE(pool, int32_t, readers.count);
  if (!halo->shared) return;
  halo->owner_count = list_peers(owners, halo->owners);
  halo->reader_count = list_peers(readers, halo->readers);
  halo->ghost_count = owners.count;
  halo->shared_count = readers.count;
  for (size_t i = 0; i < owners.count; ++i) halo->ghosts[i] = owners.links[i].dof;
  for (size_t i = 0; i < readers.count; ++i) halo->shared[i] = readers.links[i].dof;
}

void halo_create(Pool *pool, const Identities *identities, const double extent[2], Halo *halo) {
  Ranks *ranks = pool_ranks(pool);
  *halo = (Halo){ranks->comm, .width = 1};
  if (extent[0] > 0) refuse_negative_ids(ranks, identities);
  if (extent[0] > 0 || is_alone(ranks, identities)) return;
  Pool temporary = pool_beside(pool);
  Links owners;
  Links readers;
  directory_link(&temporary, identities, extent, &owners, &readers);
  adopt(pool, owners, readers, halo);
  pool_empty(&temporary);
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

static Side readers_side(const Halo *halo) {
  return (Side){halo->reader_count, halo->readers, halo->shared_values};
}

static Side owners_side(const Halo *halo) {
  return (Side){halo->owner_count, halo->owners, halo->ghost_values};
}

static void send_to_ghosts(const Halo *halo) {
  exchange_items(halo->comm, readers_side(halo), owners_side(halo), halo->width);
}

static void send_to_owners(const Halo *halo) {
  exchange_items(halo->comm, owners_side(halo), readers_side(halo), halo->width);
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
