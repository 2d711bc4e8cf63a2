/* The calls that ask about one mesh, and leave the context's state as it is. */
#ifndef OCTKEEP_PLUGIN_QUERIES_H
#define OCTKEEP_PLUGIN_QUERIES_H

#include "context.h"

octkeep_status call_locate_nodes(octkeep_context *context, const octkeep_mesh *mesh,
                                 const octkeep_space *space, double *positions);
octkeep_status call_integrate(octkeep_context *context, const octkeep_mesh *mesh,
                              const octkeep_field *fields, size_t field_count, double *masses);

#endif
