/* What the plugin says: on the first rank, to the host's function or else to standard error. Each
 * line gets "octkeep: " in front, unless it has that already. */
#ifndef OCTKEEP_PLUGIN_LOG_H
#define OCTKEEP_PLUGIN_LOG_H

#include "context.h"

/* Once a process for each line, unless OCTKEEP_WARNINGS is off. Both may be NULL. */
void log_warning(octkeep_context *context, const char *line);

/* Only with OCTKEEP_LOG on. Both may be NULL. */
void log_failure(octkeep_context *context, const char *line);

/* Only with OCTKEEP_LOG on. */
void log_report(const octkeep_context *context, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

#endif
