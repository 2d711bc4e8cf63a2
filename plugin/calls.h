/* The calls on a context, as octkeep.h describes them. */
#ifndef OCTKEEP_PLUGIN_CALLS_H
#define OCTKEEP_PLUGIN_CALLS_H

#include <octkeep/general.h>

#include "context.h"

octkeep_status call_begin(octkeep_context *context, const octkeep_mesh *mesh,
                          const octkeep_field *fields, size_t field_count);
octkeep_status call_finish(octkeep_context *context, const octkeep_mesh *mesh,
                           const octkeep_field *fields, size_t field_count);
octkeep_status call_correct(octkeep_context *context, const octkeep_adaptation *adaptation,
                            const octkeep_field *fields, size_t field_count);
octkeep_status call_report(octkeep_context *context, size_t field, octkeep_report *report);
octkeep_status call_profile(octkeep_context *context, octkeep_profile *profile);

#endif
