/* Refuses old fields whose ghosts are out of date, where the host has said who owns each DoF. */
#ifndef OCTKEEP_TRANSFER_GHOSTS_H
#define OCTKEEP_TRANSFER_GHOSTS_H

#include "transfer/transfer.h"

/* On this rank, for a space that numbering_read has checked. */
bool knows_owners(const octkeep_space *space);

#define OWNERSHIP_FACTS 3

/* What check_ghosts must know of a field's space, as maxima over the ranks. */
void describe_ownership(const Transfer *transfer, const octkeep_field *fields, size_t field,
                        double facts[OWNERSHIP_FACTS]);

/* Collective. Checks the snapshot of field `first`, and of the later ones on its space. */
octkeep_status check_ghosts(const Transfer *transfer, const octkeep_field *fields, size_t first,
                            const double facts[OWNERSHIP_FACTS]);

#endif
