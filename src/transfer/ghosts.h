/* The check that the old fields' ghosts are up to date. A stale one would change the old mass. */
#ifndef OCTKEEP_TRANSFER_GHOSTS_H
#define OCTKEEP_TRANSFER_GHOSTS_H

#include "transfer/transfer.h"

/* Whether this rank's part of a space says who owns its DoFs. */
bool knows_owners(const octkeep_space *space);

/* Collective, for fields that `begin` has copied. `firsts` gives for each field the first one on
 * the same space, or SIZE_MAX if some rank does not know its owners. */
octkeep_status check_ghosts(const Transfer *transfer, const Backend *backend,
                            const octkeep_field *fields, const size_t *firsts);

#endif
