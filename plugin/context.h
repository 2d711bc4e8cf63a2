/* What stands behind the host's handle. */
#ifndef OCTKEEP_PLUGIN_CONTEXT_H
#define OCTKEEP_PLUGIN_CONTEXT_H

#include "settings.h"
#include "transfer/transfer.h"

typedef enum {
  STATE_IDLE,
  STATE_OPEN,
  STATE_FINISHED /* idle, with reports */
} State;

struct octkeep_context {
  octkeep_options options;
  Ranks ranks;
  Heap heap;
  struct Block *own_block; /* the context's own memory */
  Settings settings;
  const Backend *backend;
  const Kernel *kernel;
  char message[MESSAGE_CAPACITY];
  char shown[128]; /* the setting that was last asked for */

  State state;
  int32_t dimension;
  size_t field_count;
  Transfer transfer;     /* while open */
  octkeep_field *fields; /* while open: as `begin` got them, with copies of their names */
  Pool report_pool;
  octkeep_report *reports;
  octkeep_profile profile;

  const void *forest; /* while open on a p4est; the hook finds the context by it */
  octkeep_context *next_on_a_forest;
};

octkeep_status context_create(const octkeep_options *options, octkeep_context **context);
void context_destroy(octkeep_context *context);
const char *context_message(const octkeep_context *context);

/* Frees the open transfer, if there is one, and moves to `state`. */
void context_close(octkeep_context *context, State state);

/* Ends a call: keeps the ranks' message for the host, and clears its failure. */
octkeep_status context_leave(octkeep_context *context, octkeep_status status);

/* For a call that got NULL for its context. */
octkeep_status context_is_missing(const char *call);

#endif
