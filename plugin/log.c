#include "log.h"

#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>

#include "core/hash.h"

#define PREFIX "octkeep: "

/* A process that has had this many different warnings gets no more. */
#define MAX_WARNINGS 256

static void write_line(const octkeep_context *context, int32_t kind, const char *text) {
  if (context->ranks.rank != 0) return;
  char line[MESSAGE_CAPACITY];
  (void)snprintf(line, sizeof line, "%s%s", strncmp(text, PREFIX, strlen(PREFIX)) ? PREFIX : "",
                 text);
  if (context->options.log) {
    context->options.log(context->options.user, kind, line);
  } else {
    (void)fprintf(stderr, "%s\n", line);
  }
}

static bool is_first_time(const char *line) {
  static _Atomic uint64_t seen[MAX_WARNINGS];
  const uint64_t hash = hash_bytes(HASH_START, line, strlen(line)) | 1;
  for (size_t i = 0; i < MAX_WARNINGS; ++i) {
    uint64_t known = 0;
    if (atomic_compare_exchange_strong(&seen[i], &known, hash)) return true;
    if (known == hash) break;
  }
  return false;
}

void log_warning(octkeep_context *context, const char *line) {
  if (context && line && context->settings.warnings && context->ranks.rank == 0 &&
      is_first_time(line))
    write_line(context, OCTKEEP_LOG_WARNING, line);
}

void log_failure(octkeep_context *context, const char *line) {
  if (context && line && context->settings.log) write_line(context, OCTKEEP_LOG_FAILURE, line);
}

void log_report(const octkeep_context *context, const char *format, ...) {
  if (!context->settings.log) return;
  char line[MESSAGE_CAPACITY - sizeof PREFIX];
  va_list arguments;
  va_start(arguments, format);
  (void)vsnprintf(line, sizeof line, format, arguments);
  va_end(arguments);
  write_line(context, OCTKEEP_LOG_REPORT, line);
}
