/* The exchange between the owners of DoFs and their ghosts. */
#ifndef OCTKEEP_SPACE_HALO_H
#define OCTKEEP_SPACE_HALO_H

#include "core/pool.h"
#include "solver/backend.h"

/* On one rank everything is zero, and the exchanges do nothing. */
typedef struct {
  const Backend *backend;
  Route *to_ghosts, *to_owners;
  size_t shared_count, ghost_count;
  int32_t *shared; /* owned DoFs, once for each rank that has them as ghosts, rank after rank */
  int32_t *ghosts; /* owner after owner */
  size_t width;    /* values of a DoF, side by side; only halo_import and halo_drain take several */
  double *shared_values, *ghost_values;
} Halo;

typedef enum {
  COMBINE_MIN,
  COMBINE_FILL /* take a ghost's value where the owner has a NaN */
} Combine;

/* The global ids of a rank's DoFs. Without `owned_ids`, those run on from `first_id`. */
typedef struct {
  size_t owned_count, ghost_count;
  const int64_t *owned_ids, *ghost_ids;
  int64_t first_id;
} Identities;

/* Collective, and begins with `agree`. Finds each ghost's owner, and checks that every DoF has
 * exactly one. Whatever it returns, the halo needs halo_destroy. */
octkeep_status halo_create(Pool *pool, const Backend *backend, const Identities *identities,
                           Halo *halo);
void halo_destroy(Halo *halo);

/* The same exchange for DoFs numbered by `map`, less `first`. It shares the plan, so is not to be
 * destroyed. */
bool halo_renumber(Pool *pool, const Halo *halo, const int32_t *map, int32_t first,
                   Halo *renumbered);

/* Gives a copy of a halo buffers of its own, for `width` values of each DoF. */
bool halo_widen(Pool *pool, size_t width, Halo *halo);

/* Collective. To the ghosts, and from the ghosts to the owners. */
void halo_import(const Halo *halo, double *values);
void halo_drain(const Halo *halo, double *values); /* adds the ghosts, and leaves them zero */
void halo_export(const Halo *halo, Combine combine, double *values);
void halo_import_bytes(const Halo *halo, uint8_t *bytes);
void halo_export_least_bytes(const Halo *halo, uint8_t *bytes);

#endif
