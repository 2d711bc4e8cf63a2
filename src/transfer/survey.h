/* What a host may ask about one mesh, outside any transfer. The caller has checked the host's
 * structs. Both are collective, and write nothing on failure. */
#ifndef OCTKEEP_TRANSFER_SURVEY_H
#define OCTKEEP_TRANSFER_SURVEY_H

#include "transfer/transfer.h"

/* Writes x, y, z of each DoF into the field's values, whose stride is 3. */
octkeep_status survey_nodes(Pool *pool, const octkeep_mesh *mesh, const octkeep_field *field);

octkeep_status survey_masses(Pool *pool, const octkeep_mesh *mesh, const octkeep_field *fields,
                             size_t field_count, double *masses);

#endif
