/* The exchange between the owners of DoFs and their ghosts. */
#ifndef OCTKEEP_SPACE_HALO_H
#define OCTKEEP_SPACE_HALO_H

#include "core/exchange.h"
#include "core/pool.h"
#include "core/width.h"

/* On one rank everything is zero, and the exchanges do nothing. */
typedef struct {
  MPI_Comm comm;
  size_t reader_count, owner_count;
  Message *readers, *owners;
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

static inline int64_t identities_at(const Identities *identities, size_t dof) {
  if (dof >= identities->owned_count) return identities->ghost_ids[dof - identities->owned_count];
  return identities->owned_ids ? identities->owned_ids[dof] : identities->first_id + (int64_t)dof;
}

/* The negated least id and the largest, rounded outwards, for a maximum over the ranks. Leaves out
 * a lone rank's, which needs none unless it has ghosts. */
void identities_extent(const Ranks *ranks, const Identities *identities, double extent[2]);

/* Collective; the caller must `agree` before it uses the halo. `extent` is that of all ranks. Finds
 * each ghost's owner, and checks that every DoF has exactly one. */
void halo_create(Pool *pool, const Identities *identities, const double extent[2], Halo *halo);

/* The same exchange for DoFs numbered by `map`, less `first`. */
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
