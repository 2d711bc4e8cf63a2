/* The fields' spaces on the new mesh, each set up once however many fields it has. */
#ifndef OCTKEEP_TRANSFER_SPACES_H
#define OCTKEEP_TRANSFER_SPACES_H

#include "transfer/transfer.h"

/* Starts zeroed. */
typedef struct {
  size_t count;
  Space *made;      /* [field], for the first field on each */
  const Space **of; /* [field] */
  Origins *origins; /* [field], for the first with each pair of numberings */
} Spaces;

/* Collective, and begins with `agree`. Fields share a space's set-up if they point to the same
 * space on every rank. Gives for each the first with which it does. */
octkeep_status share_spaces(Pool *pool, const octkeep_field *fields, size_t count, size_t **firsts);

/* Collective, and begins with `agree`; the caller must agree again. Whatever it returns, the result
 * needs spaces_destroy. */
octkeep_status spaces_create(Pool *pool, const Backend *backend, const Transfer *transfer,
                             const octkeep_field *fields, size_t cell_count, Spaces *spaces);
void spaces_destroy(Spaces *spaces);

/* Of a continuous field; traced when first asked for. Does not communicate. */
const Origins *spaces_origins(Pool *pool, const Spaces *spaces, const Lineage *lineage,
                              size_t field);

#endif
