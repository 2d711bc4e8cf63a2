/* p4est's replace callback has no context argument, and the forest's user_pointer is the host's. So
 * the hook finds the open transfers by the forest's address. */
#ifndef OCTKEEP_PLUGIN_HOOK_H
#define OCTKEEP_PLUGIN_HOOK_H

#include "context.h"

void hook_attach(octkeep_context *context, const void *forest);
void hook_detach(octkeep_context *context);

void hook_replace(void *forest, int32_t tree, int outgoing_count, void *outgoing[],
                  int incoming_count, void *incoming[]);

#endif
