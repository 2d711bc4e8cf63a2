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

/* Collective, and begins with `agree`; the caller must agree again. */
octkeep_status spaces_create(Pool *pool, const Transfer *transfer, const octkeep_field *fields,
                             size_t cell_count, Spaces *spaces);

/* Of a continuous field; traced when first asked for. Does not communicate. */
const Origins *spaces_origins(Pool *pool, const Spaces *spaces, const Lineage *lineage,
                              size_t field);

#endif
